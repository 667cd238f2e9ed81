# One of these tests needs the evaluators, and all need the readers: in this group, each is
# instantiated once.
file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
set_source_files_properties(${sources} TARGET_DIRECTORY qbmax_tests
  PROPERTIES UNITY_GROUP to_tolerance)

function(add_meshio_test name script)
  add_test(NAME ${name}
    COMMAND sh ${PROJECT_SOURCE_DIR}/tests/with-meshio ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

add_meshio_test(Vtu.MeshioReadsTheSamples check_vtu.py $<TARGET_FILE:qbmax_tests>)
if(TARGET solve_mesh)
  add_custom_target(qbmax_tested_examples ALL)
  add_dependencies(qbmax_tested_examples solve_mesh solvation)
  add_meshio_test(SolveMesh.SlowCommandLine check_driver.py $<TARGET_FILE:solve_mesh>
    ${PROJECT_SOURCE_DIR}/tests/data $<TARGET_FILE:solvation>)
endif()
