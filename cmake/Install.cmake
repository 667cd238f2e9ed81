# The headers, a CMake package with the sources of qbmax::compiled, and a pkg-config file. All are
# relocatable and fit any architecture.

include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/qbmax)
configure_package_config_file(cmake/qbmaxConfig.cmake.in qbmaxConfig.cmake
  INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(qbmaxConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

file(RELATIVE_PATH pkgconfig_to_include
  ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/qbmax.pc.in qbmax.pc @ONLY)

install(DIRECTORY include/qbmax TYPE INCLUDE)
install(DIRECTORY src DESTINATION ${package_dir})
install(FILES cmake/Petsc.cmake DESTINATION ${package_dir})
install(TARGETS qbmax EXPORT qbmaxTargets)
install(EXPORT qbmaxTargets NAMESPACE qbmax:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/qbmaxConfig.cmake ${PROJECT_BINARY_DIR}/qbmaxConfigVersion.cmake
  DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/qbmax.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)
install(FILES LICENSE TYPE DOC)
