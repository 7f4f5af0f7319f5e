file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(pas-core OBJECT ${sources})
cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH lib)
cmake_path(GET lib PARENT_PATH root)
target_include_directories(pas-core PUBLIC ${root}/include PRIVATE ${lib}/.)
target_link_libraries(pas-core PRIVATE hwy::hwy Eigen3::Eigen)
# The kernels keep vectors in arrays, which sizeless (SVE, RVV) vectors forbid.
set(disabled "HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
# A developer's build runs only where it is made, and AVX-512 takes a tenth of its time.
if(PAS_DEVELOPER AND EXISTS /proc/cpuinfo)
  file(STRINGS /proc/cpuinfo has_avx512 REGEX avx512f LIMIT_COUNT 1)
  if(NOT has_avx512)
    string(APPEND disabled "|HWY_AVX3")
  endif()
endif()
target_compile_definitions(pas-core PRIVATE "HWY_DISABLED_TARGETS=(${disabled})")
target_compile_options(pas-core PRIVATE -fno-math-errno)
target_precompile_headers(pas-core PRIVATE <algorithm> <complex> <functional> <memory> <numeric>
                                           <optional> <sstream> <vector> <array> <map> <random>)
include(CheckIncludeFileCXX)
check_include_file_cxx(immintrin.h has_x86_intrinsics)
if(has_x86_intrinsics)
  target_precompile_headers(pas-core PRIVATE <immintrin.h>)
endif()
# Eigen's FFT multiplies complex numbers, which would each be checked for infinity.
set_source_files_properties(linear_algebra.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
