set(staged_package ${PROJECT_BINARY_DIR}/python/gnuradio/pas)

# Each folder of bindings/ is one extension module: bindings/receiver is gnuradio.pas._receiver.
file(GLOB module_sources CONFIGURE_DEPENDS bindings/*/module.cc)
foreach(module_source ${module_sources})
  get_filename_component(folder ${module_source} DIRECTORY)
  get_filename_component(name ${folder} NAME)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  pybind11_add_module(_${name} NO_EXTRAS ${sources})
  target_include_directories(_${name} PRIVATE bindings)
  target_link_libraries(_${name} PRIVATE gnuradio-pas)
  # Glue code gains nothing from more, and compiles much faster.
  target_compile_options(_${name} PRIVATE -O1)
  set_target_properties(_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged_package})
endforeach()

file(MAKE_DIRECTORY ${staged_package})
configure_file(gr-pas.in ${PROJECT_BINARY_DIR}/bin/gr-pas @ONLY)
