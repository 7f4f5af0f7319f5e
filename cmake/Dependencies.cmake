find_package(hwy 1.0 REQUIRED)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED)
# Left on, GNU Radio's package defines its own clashing Python targets and wants Boost.Test.
set(ENABLE_PYTHON OFF CACHE BOOL "")
set(ENABLE_TESTING OFF CACHE BOOL "")
find_package(Gnuradio 3.10 REQUIRED)
