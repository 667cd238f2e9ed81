# The tests over MPI. Neither a plain build nor a plain ctest has them: build qbmax_mpi_tests, and
# run ctest -C mpi -L mpi.

set(QBMAX_COMPLEX_PETSC_DIR /usr/lib/petscdir/petsc-complex CACHE PATH
  "A complex PETSc for the tests, beside the real one of qbmax::petsc")
if(EXISTS ${QBMAX_COMPLEX_PETSC_DIR})
  qbmax_import_petsc(qbmax::complex_petsc ${QBMAX_COMPLEX_PETSC_DIR})
endif()

function(qbmax_add_mpi_test name)
  add_test(NAME ${name} CONFIGURATIONS mpi COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS mpi TIMEOUT 600)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
add_custom_target(qbmax_mpi_tests)
foreach(petsc IN ITEMS petsc complex_petsc)
  if(NOT TARGET qbmax::${petsc})
    qbmax_add_mpi_test(${petsc}_is_missing ${CMAKE_COMMAND} -E false)
    continue()
  endif()
  add_executable(qbmax_${petsc}_tests EXCLUDE_FROM_ALL main.cpp ${sources})
  set_target_properties(qbmax_${petsc}_tests PROPERTIES UNITY_BUILD ON)
  target_link_libraries(qbmax_${petsc}_tests PRIVATE qbmax_test_support qbmax::${petsc})
  add_dependencies(qbmax_mpi_tests qbmax_${petsc}_tests)
  foreach(ranks IN ITEMS 1 2 3 7)
    qbmax_add_mpi_test(${petsc}_on_${ranks} sh ${CMAKE_CURRENT_SOURCE_DIR}/on-this-machine
      ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:qbmax_${petsc}_tests> --gtest_brief=1)
  endforeach()
endforeach()

if(TARGET qbmax::petsc)
  add_library(qbmax_complex_problem OBJECT EXCLUDE_FROM_ALL complex_problem.cpp)
  target_link_libraries(qbmax_complex_problem PRIVATE qbmax::petsc)
  target_compile_definitions(qbmax_complex_problem PRIVATE QBMAX_COMPILED QBMAX_EXPECT_REFUSAL)
  qbmax_add_mpi_test(real_petsc_refuses_a_complex_problem
    ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target qbmax_complex_problem)
  set_tests_properties(real_petsc_refuses_a_complex_problem PROPERTIES
    PASS_REGULAR_EXPRESSION "static.assert[^\n]*a complex problem needs a complex PETSc")
endif()
