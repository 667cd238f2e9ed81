# qbmax::compiled. It is built only for a project that links it, and by that project's own compiler,
# standard library and Eigen, so an install holds this folder as it is.

cmake_minimum_required(VERSION 3.21)
include(CheckCXXSourceCompiles)

set(architectures "")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|amd64|AMD64" AND CMAKE_OBJCOPY AND CMAKE_OBJDUMP AND NOT TARGET qbmax_development)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_REQUIRED_FLAGS -march=x86-64-v4)
  check_cxx_source_compiles([[
    #ifndef __ELF__
    #error
    #endif
    extern "C" void (*choose())() { return nullptr; }
    void chosen() __attribute__((ifunc("choose")));
    int main() { chosen(); }]] QBMAX_CAN_DISPATCH)
  if(QBMAX_CAN_DISPATCH)
    set(architectures x86-64 x86-64-v3 x86-64-v4)
  endif()
endif()
set(QBMAX_COMPILED_ARCHITECTURES "${architectures}" CACHE STRING
  "Those of x86-64;x86-64-v3;x86-64-v4 to pick among at run time, or none for the project's own flags")
set(QBMAX_COMPILED_DIMENSIONS 3 2 CACHE STRING "The dimensions that qbmax::compiled holds")
set(QBMAX_COMPILED_SCALARS Complex double CACHE STRING "The scalar types that qbmax::compiled holds")
set(QBMAX_COMPILED_OPTIONS -O2 -DNDEBUG CACHE STRING "Compiler options of qbmax::compiled, in any build type")

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
set(CMAKE_UNITY_BUILD OFF)

add_library(qbmax_compiled STATIC EXCLUDE_FROM_ALL)
add_library(qbmax::compiled ALIAS qbmax_compiled)
set_target_properties(qbmax_compiled PROPERTIES LINKER_LANGUAGE CXX)
target_compile_definitions(qbmax_compiled PUBLIC QBMAX_COMPILED)
target_link_libraries(qbmax_compiled PUBLIC qbmax::qbmax)

if(QBMAX_OPENMP OR NOT DEFINED QBMAX_OPENMP)
  find_package(OpenMP QUIET COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(openmp OpenMP::OpenMP_CXX)
    target_link_libraries(qbmax_compiled INTERFACE ${OpenMP_CXX_LIBRARIES})
  endif()
endif()

function(qbmax_add_object name source)
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${source})
  target_compile_definitions(${name} PRIVATE QBMAX_COMPILED ${ARGN})
  target_compile_options(${name} PRIVATE ${QBMAX_COMPILED_OPTIONS})
  target_link_libraries(${name} PRIVATE qbmax::qbmax ${openmp} $<TARGET_NAME_IF_EXISTS:qbmax_development>)
endfunction()

# qbmax_add_part(NAME SOURCE [SIMD] [DEFINITION...]). A SIMD part is built for each architecture, and
# any other for the first alone.
function(qbmax_add_part name source)
  cmake_parse_arguments(PARSE_ARGV 2 part SIMD "" "")
  set(name qbmax_${name})
  set(architectures ${QBMAX_COMPILED_ARCHITECTURES})
  if(NOT architectures)
    qbmax_add_object(${name} ${source} ${part_UNPARSED_ARGUMENTS})
    target_sources(qbmax_compiled PRIVATE $<TARGET_OBJECTS:${name}>)
    return()
  endif()

  if(NOT part_SIMD)
    list(GET architectures 0 architectures)
  endif()
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/${name})
  foreach(architecture IN LISTS architectures)
    set(variant ${name}_${architecture})
    # 16 bytes is the alignment that every caller's matrices have.
    qbmax_add_object(${variant} ${source} ${part_UNPARSED_ARGUMENTS}
      QBMAX_SEALED EIGEN_MAX_ALIGN_BYTES=16 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
    target_compile_options(${variant} PRIVATE -march=${architecture} -fno-lto -w
      -include${CMAKE_CURRENT_SOURCE_DIR}/callers_memory.hpp $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
    list(APPEND variants ${variant})
    list(APPEND objects $<TARGET_OBJECTS:${variant}>)
    list(APPEND sealed ${stem}.${architecture}.o)
  endforeach()
  add_custom_command(OUTPUT ${stem}.cpp ${sealed}
    COMMAND ${CMAKE_COMMAND} "-DOBJECTS=${objects}" "-DARCHITECTURES=${architectures}" -DSTEM=${stem}
      -DOBJCOPY=${CMAKE_OBJCOPY} -DOBJDUMP=${CMAKE_OBJDUMP} -P ${CMAKE_CURRENT_SOURCE_DIR}/seal.cmake
    DEPENDS ${variants} ${objects} seal.cmake
    COMMENT "Sealing ${name}"
    VERBATIM)
  target_sources(qbmax_compiled PRIVATE ${stem}.cpp ${sealed})
  target_include_directories(qbmax_compiled PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(qbmax_compiled PRIVATE -fno-lto -fno-sanitize=all -w)
endfunction()

# qbmax_add_parts(NAME DIM SOURCE...): the sources for every scalar type, in one translation unit.
# They then share what they instantiate, which saves almost half the time but takes 2 GB.
function(qbmax_add_parts name dim)
  set(text "")
  foreach(scalar IN LISTS QBMAX_COMPILED_SCALARS)
    string(APPEND text "#undef QBMAX_SCALAR\n#define QBMAX_SCALAR ${scalar}\n")
    foreach(source IN LISTS ARGN)
      string(APPEND text "#include \"${CMAKE_CURRENT_SOURCE_DIR}/${source}\"\n")
    endforeach()
  endforeach()
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "${text}")
  qbmax_add_part(${name} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp QBMAX_DIM=${dim})
endfunction()

qbmax_add_part(boundaries boundaries.cpp)
foreach(dim IN LISTS QBMAX_COMPILED_DIMENSIONS)
  if(TARGET qbmax_development AND NOT QBMAX_COMPILED_ARCHITECTURES)
    qbmax_add_parts(solvers_${dim} ${dim} solver.cpp adaptive.cpp)
    qbmax_add_parts(engines_${dim} ${dim} engine.cpp flows.cpp lines.cpp)
    continue()
  endif()
  foreach(scalar IN LISTS QBMAX_COMPILED_SCALARS)
    set(types QBMAX_DIM=${dim} QBMAX_SCALAR=${scalar})
    qbmax_add_part(engine_${dim}_${scalar} engine.cpp SIMD ${types})
    qbmax_add_part(flows_${dim}_${scalar} flows.cpp SIMD ${types})
    qbmax_add_part(solver_${dim}_${scalar} solver.cpp ${types})
    qbmax_add_part(adaptive_${dim}_${scalar} adaptive.cpp ${types})
  endforeach()
  qbmax_add_part(lines_${dim} lines.cpp SIMD QBMAX_DIM=${dim})
endforeach()

# All that the demo needs, so that it does not wait for the rest.
if(TARGET qbmax_development AND NOT QBMAX_COMPILED_ARCHITECTURES)
  qbmax_add_object(qbmax_engine_3_double engine.cpp QBMAX_DIM=3 QBMAX_SCALAR=double)
  qbmax_add_object(qbmax_solver_3_double solver.cpp QBMAX_DIM=3 QBMAX_SCALAR=double)
endif()
