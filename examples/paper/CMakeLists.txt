# One translation unit, so that the experiments share their evaluators. The tests link it too.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(qbmax_paper STATIC ${sources})
set_target_properties(qbmax_paper PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(qbmax_paper PUBLIC qbmax_light_program)

add_executable(paper main.cpp)
target_link_libraries(paper PRIVATE qbmax_paper)
