file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cc)
add_library(pas-core OBJECT ${core_sources})
target_include_directories(pas-core PRIVATE ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(pas-core PRIVATE hwy::hwy)
# The kernels keep vectors in arrays, which sizeless (SVE, RVV) vectors forbid.
target_compile_definitions(pas-core PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
target_compile_options(pas-core PRIVATE -fno-math-errno)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-pas SHARED ${block_sources} $<TARGET_OBJECTS:pas-core>)
target_include_directories(gnuradio-pas
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE .)
target_link_libraries(gnuradio-pas PUBLIC gnuradio::gnuradio-runtime PRIVATE hwy::hwy)
