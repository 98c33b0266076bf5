# For building and testing gr-zcnoma: conda env create -f environment.yml && conda activate zcnoma
name: zcnoma
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio=3.10.12
  # Without this build of qwt, which is for Qt 5, none of GNU Radio's windows opens.
  - qwt=6.3.0=h7c222af_0
  # These three must be what that GNU Radio was built with.
  - pybind11=3.0.1
  - libboost-devel=1.88
  - gxx_linux-64=14
  - cmake
  - ninja
  - pkg-config
  - pip
  - scikit-build-core
  - cloudpickle
  - matplotlib-base
  - pyyaml
  - pyzmq
  - scipy
  - tqdm
  # The tests
  - distributed
  - hypothesis
  - ipykernel
  - nbclient
  - pandas
  - pytest
  - pytest-timeout
  - pytest-xdist
