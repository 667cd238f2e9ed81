file(GLOB parts CONFIGURE_DEPENDS *.cpp)
add_executable(qbmax_calibration EXCLUDE_FROM_ALL ${parts})
target_link_libraries(qbmax_calibration PRIVATE qbmax_development qbmax::compiled)
target_include_directories(qbmax_calibration PRIVATE ${PROJECT_SOURCE_DIR}/tests)
