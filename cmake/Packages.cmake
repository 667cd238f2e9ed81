# `cpack` builds the Debian package, and `cpack --config CPackSourceConfig.cmake` the source archive.

set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_CONTACT "the qbmax authors")
set(CPACK_PACKAGE_VENDOR "the qbmax authors")
set(CPACK_PACKAGE_DESCRIPTION
  "A header-only C++20 library for Laplace, Yukawa and Helmholtz layer\npotentials in 2D and 3D.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)

set(CPACK_GENERATOR DEB)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_NAME libqbmax-dev)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4), libboost-dev (>= 1.74)")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME qbmax-${PROJECT_VERSION})
# The patterns match absolute paths, so they are anchored: a checkout may itself lie under build/.
string(REGEX REPLACE "([][+.*?()^$|])" "\\\\\\1" source_pattern "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "([][+.*?()^$|])" "\\\\\\1" binary_pattern "${PROJECT_BINARY_DIR}")
set(CPACK_SOURCE_IGNORE_FILES
  "^${binary_pattern}(/|$)"
  "^${source_pattern}/(build|\\.git|CMakeUserPresets\\.json)(/|$)"
  "/(__pycache__|\\.mypy_cache|\\.ruff_cache)(/|$)")

include(CPack)
