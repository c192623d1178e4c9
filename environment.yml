# FEniCS's own build of dolfinx, and the compiled packages that must share its libraries.
# `make demo` builds .venv from this list. By hand: `conda env create -f environment.yml`, and then
# `pip install .` in that environment.
name: tbgp-material
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python 3.12.*
  - fenics-dolfinx 0.11.*
  - dolfinx_mpc  # periodic cells
  - petsc * real_*
  - mpich
  - libblas * *openblas  # otherwise the solver may choose the slow reference LAPACK
  - c-compiler  # dolfinx compiles forms as it runs
  - matplotlib-base
  - numba
  - scipy
  - pip
