import os
from pathlib import Path

import pytest

import tbgp_material as tbgp

# Forms are compiled without optimisation, since the tests' meshes are tiny.
os.environ["XDG_CONFIG_HOME"] = str(Path(__file__).parent / "config")  # subprocesses inherit it

# Open MPI refuses root, and more ranks than cores, unless it is told.
os.environ |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
os.environ |= {"PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}


@pytest.fixture(scope="session", autouse=True)
def share_trained_laws(tmp_path_factory):
    if "PYTEST_XDIST_WORKER" in os.environ:  # this run's workers have one parent folder
        os.environ["TRAINED_LAWS"] = str(tmp_path_factory.getbasetemp().parent)


@pytest.fixture
def read(tmp_path):
    """Writes a file and reads it."""

    def read(content, name="uniaxial.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tbgp.read_data(tmp_path / name, **options)

    return read
