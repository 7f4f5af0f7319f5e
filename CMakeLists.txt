cmake_minimum_required(VERSION 3.21)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
project(gr-pas VERSION ${version} LANGUAGES CXX C
        DESCRIPTION "Probabilistic amplitude shaping for GNU Radio, with a blind receiver")

option(PAS_DEVELOPER "Treat warnings as errors and build for this machine only" OFF)

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)

add_subdirectory(lib)
add_subdirectory(python)
if(PAS_DEVELOPER)
  add_subdirectory(bench EXCLUDE_FROM_ALL)
endif()

install(DIRECTORY grc/ DESTINATION ${blocks_dir})
install(DIRECTORY examples/ DESTINATION ${examples_dir} USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
if(SKBUILD)
  # Companion reads this folder when GNU Radio shares the prefix, as in a conda environment.
  install(DIRECTORY grc/ DESTINATION ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks)
else()
  include(cmake/Package.cmake)
endif()
