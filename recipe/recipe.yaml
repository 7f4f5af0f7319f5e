# The conda package: rattler-build build --recipe recipe -c conda-forge
package:
  name: gnuradio-pas
  version: 0.3.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - cmake ${CMAKE_ARGS} -S . -B build -G Ninja -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DPython_EXECUTABLE="$PYTHON"
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - eigen >=3.4
    - gnuradio-core >=3.10.11
    - libboost-devel
    - libhwy
    - pybind11
    - python
  run:
    # GNU Radio keeps its binary interface only within one release.
    - ${{ pin_compatible("gnuradio-core", lower_bound="x.x.x", upper_bound="x.x.x") }}
    - ${{ pin_compatible("fmt", upper_bound="x.x") }}
    - ${{ pin_compatible("spdlog", upper_bound="x.x") }}
    - h5py
    - isa-l
    - matplotlib-base
    - numpy
    - pebble >=5
    - pyqt 5.*
    - pyqtgraph
    - pysoundfile
    - python
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - gr-pas --version
      - python -c "import gnuradio.pas.display.widget"
      - test -f "$PREFIX/share/gnuradio/grc/blocks/pas_estimator_cc.block.yml"
      - python "$PREFIX/share/gnuradio/examples/pas/blind_receiver.py"

about:
  summary: Probabilistic amplitude shaping for GNU Radio, with a blind receiver
  license: GPL-3.0-or-later
  license_file: LICENSE
