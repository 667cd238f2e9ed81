file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE qbmax_development)
  # The demo must not wait for the whole library. Its first program needs none of it, and the others
  # are real and in space.
  if(name MATCHES "^(tolerance|ring)$" AND TARGET qbmax_engine_3_double)
    target_compile_definitions(${name} PRIVATE QBMAX_COMPILED)
    target_link_libraries(${name} PRIVATE
      qbmax_boundaries qbmax_engine_3_double $<TARGET_NAME_IF_EXISTS:qbmax_solver_3_double>)
  elseif(NOT name STREQUAL "demo")
    target_link_libraries(${name} PRIVATE qbmax_light_program)
  endif()
endforeach()

if(TARGET qbmax::petsc)
  add_executable(cluster EXCLUDE_FROM_ALL mpi/cluster.cpp)
  target_link_libraries(cluster PRIVATE qbmax_light_program qbmax::petsc)
endif()

add_subdirectory(paper)
