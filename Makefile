.PHONY: demo test test-all test-builds lint bench accuracy prior paper meshes calculix
.SECONDARY:

# Where .venv gets dolfinx: conda-forge, wheel, or any, which tries them in that order.
DOLFINX ?= any
ENVIRONMENT = $(or $(PYTHON),$(shell command -v python3),python) scripts/environment.py

# The builds of dolfinx that `make test-builds` tries, and how each differs from environment.yml.
BUILDS = wheel openmpi dolfinx-0.10
wheel = --source wheel
openmpi = --source conda-forge --add openmpi --remove mpich --remove dolfinx_mpc
dolfinx-0.10 = --source conda-forge --add 'fenics-dolfinx 0.10.*' --remove dolfinx_mpc
FE_TESTS = tests/fem tests/project/test_demos.py

demo: .venv/.fem  ## Train a law, and twist a block with it on two ranks
	.venv/bin/mpirun -n 2 .venv/bin/python demos/twisted_block.py

test: .venv/.dev  ## All but the slowest sweeps and demos
	.venv/bin/python -m pytest -n 2 -m 'not slow'

test-all: test  ## Those too
	.venv/bin/python -m pytest -n 2 -m slow

test-builds: $(BUILDS:%=test-on-%)  ## The finite-element tests on the other builds of dolfinx

test-on-%: build/%/.dev
	XDG_CACHE_HOME=$(CURDIR)/build/$*/cache build/$*/bin/python -m pytest -n 2 $(FE_TESTS)

lint: .venv/.dev
	.venv/bin/python -m ruff check .
	.venv/bin/python -m ruff format --check .
	.venv/bin/python -m mypy

bench: .venv/.dev  ## The figures of docs/speed.md
	.venv/bin/python benchmarks/speed.py
	.venv/bin/python benchmarks/kernels.py
	.venv/bin/python benchmarks/exports.py

accuracy: .venv/.dev  ## The figures of docs/accuracy.md
	.venv/bin/python benchmarks/accuracy.py
	.venv/bin/python benchmarks/anisotropy.py
	.venv/bin/python benchmarks/history.py
	.venv/bin/python benchmarks/calibration.py
	.venv/bin/mpirun -n 2 .venv/bin/python benchmarks/unmeasured.py

prior: .venv/.dev  ## Refit the constants of convex, and cross-validate that over the real materials
	.venv/bin/python benchmarks/prior.py

paper: .venv/.dev  ## The figures of docs/paper.md
	.venv/bin/mpirun -n 2 .venv/bin/python benchmarks/paper.py

calculix: .venv/.dev build/calculix/ccx.a  ## Exported laws in CalculiX, against dolfinx
	.venv/bin/python benchmarks/calculix.py

build/calculix/ccx.a:
	scripts/calculix.sh

meshes: .venv/.fem
	.venv/bin/python -m pip install --quiet --editable '.[meshes]'
	.venv/bin/python meshes/build.py

.venv/.built: environment.yml
	@$(ENVIRONMENT) .venv --source $(DOLFINX)
	@touch $@

build/%/.built: environment.yml
	@$(ENVIRONMENT) $(@D) $($*)
	@touch $@

%/.fem: %/.built pyproject.toml
	$(@D)/bin/python -m pip install --quiet --editable '.[fem]'
	@touch $@

%/.dev: %/.built pyproject.toml
	$(@D)/bin/python -m pip install --quiet --editable '.[fem,dev]'
	@touch $@ $(@D)/.fem
