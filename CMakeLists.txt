cmake_minimum_required(VERSION 3.18)
project(gr-pas VERSION 0.1.0 LANGUAGES CXX C
        DESCRIPTION "Probabilistic amplitude shaping for GNU Radio, with a blind receiver")

option(PAS_DEVELOPER "Treat warnings as errors and build the benchmark peers" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${PAS_DEVELOPER}>:-Werror>)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_subdirectory(lib)
add_subdirectory(python)
if(PAS_DEVELOPER)
  add_subdirectory(bench)
endif()
