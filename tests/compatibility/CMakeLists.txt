# A program for each release, written against it and never edited.
add_executable(release_0_1 release_0_1.cpp)
target_link_libraries(release_0_1 PRIVATE qbmax_light_program)
# The one header that the compiled library leaves out. .ci/check-headers holds it without that library.
target_compile_options(release_0_1 PRIVATE "SHELL:-include unsupported/Eigen/IterativeSolvers")
add_test(NAME Compatibility.Release_0_1 COMMAND release_0_1 ${CMAKE_CURRENT_BINARY_DIR}/scratch)
