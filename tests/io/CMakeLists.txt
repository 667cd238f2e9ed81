# One of these tests needs the evaluators, and all need the readers: in this group, each is
# instantiated once.
file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
set_source_files_properties(${sources} TARGET_DIRECTORY qbmax_tests
  PROPERTIES UNITY_GROUP to_tolerance)

# Debian's meshio belongs to /usr/bin/python3, which need not be the first on the PATH.
foreach(python /usr/bin/python3 python3)
  execute_process(COMMAND ${python} -c "import meshio" RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(status EQUAL 0)
    set(meshio_python ${python})
    break()
  endif()
endforeach()

function(add_meshio_test name script)
  add_test(NAME ${name} COMMAND "${meshio_python}" ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
endfunction()

if(NOT meshio_python)
  message(STATUS "No Python with meshio: the VTU files and solve_mesh will not be checked")
  return()
endif()

add_meshio_test(Vtu.MeshioReadsTheSamples check_vtu.py $<TARGET_FILE:qbmax_tests>)
if(TARGET solve_mesh)
  add_custom_target(qbmax_tested_examples ALL)
  add_dependencies(qbmax_tested_examples solve_mesh)
  add_meshio_test(SolveMesh.SlowCommandLine check_driver.py $<TARGET_FILE:solve_mesh>
    ${PROJECT_SOURCE_DIR}/tests/data)
endif()
