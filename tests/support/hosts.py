"""Compile exported laws, and call them as their hosts do."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

STRICT = ["-O1", "-Wall", "-Wextra", "-pedantic", "-Werror", "-shared", "-fPIC"]
COMPILERS = {"c": ["gcc", "-std=c99"], "f": ["gfortran", "-std=f2008", "-fcheck=bounds"]}
PAIRS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
UMAT = """stress statev ddsdde sse spd scd rpl ddsddt drplde drpldt stran dstran time dtime temp
dtemp predef dpred cmname ndi nshr ntens nstatv props nprops coords drot pnewdt celent dfgrd0 dfgrd1
noel npt layer kspt jstep kinc"""
UMAT_USER = """amat iel iint kode elconloc emec emec0 beta xokl voj xkl vj ithermal t1l dtime time
ttime icmd ielas mi nstate xstateini xstate stre stiff iorien pgauss orab pnewdt ipkon"""


def compiled(law, folder, target, **options):
    path = folder / f"{target}.{'c' if target == 'c' else 'f'}"
    compiler = COMPILERS[path.suffix[1:]]
    if not shutil.which(compiler[0]):
        pytest.skip(f"{compiler[0]} is not installed")
    law.export(path, target, **options)
    command = [*compiler, *STRICT, path, "-o", path.with_suffix(".so"), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:3000]
    return ctypes.CDLL(path.with_suffix(".so"))


def pointer(array):
    return None if array is None else array.ctypes.data_as(ctypes.c_void_p)


def in_c(function, F, frame=None):
    """The status, W, P and A."""
    found = np.zeros(1), np.zeros((3, 3)), np.zeros((3, 3, 3, 3))
    given = [each if each is None else np.ascontiguousarray(each) for each in (F, frame)]
    return function(*map(pointer, (*given, *found))), *found


def in_fortran(routine, names, given):
    """Every argument goes by reference, and the length of the name goes last."""
    arrays = {name: np.zeros(36) for name in names.split()}
    for name, value in given.items():
        if isinstance(value, str):
            arrays[name] = np.frombuffer(value.ljust(80).encode(), np.uint8)
        else:
            kind = np.int32 if isinstance(value, int) else float
            arrays[name] = np.array(value, kind, order="F", ndmin=1)
    routine(*map(pointer, arrays.values()), ctypes.c_size_t(80))
    return arrays


def umat(library, F, axes=0.0, ntens=6, name="RUBBER"):
    given = {"cmname": name, "ndi": 3, "nshr": ntens - 3, "ntens": ntens, "nstatv": 1, "nprops": 1}
    given |= {"props": axes, "pnewdt": 1e36, "dfgrd1": F, "ddsdde": np.zeros((ntens, ntens))}
    return in_fortran(library.umat_, UMAT, given | {"stress": np.zeros(ntens)})


def umat_user(library, F, orientation=None, place=(0.0, 0.0, 0.0)):
    given = {"amat": "RUBBER", "iel": 1, "iint": 1, "mi": 1, "nstate": 1, "icmd": 0, "pnewdt": -1.0}
    given |= {"emec": ((F.T @ F - np.eye(3)) / 2)[PAIRS], "xkl": F, "vj": np.linalg.det(F)}
    given |= {"iorien": int(orientation is not None), "orab": orientation or 0.0, "pgauss": place}
    return in_fortran(library.umat_user_, UMAT_USER, given)
