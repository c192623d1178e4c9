"""The time that exported laws take for a point, against the package's `stress_and_tangent`.

Each is compiled at -O2 in a file of its own, and called point by point as its host would.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from reference import at_most, fastest, report, run_sections, samples, train
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp

POINTS, TARGET = 50_000, 3
C_HOST = """
int tbgp_law(const double *F, const double *frame, double *W, double *P, double *A);
void host_(const double *F, const int *n) {
  double W, P[9], A[81];
  for (int k = 0; k < *n; k++) tbgp_law(F + 9 * k, 0, &W, P, A);
}
"""
ABAQUS_HOST = """
subroutine host(f, n)
  integer n, k
  double precision f(9, n), stress(6), statev(1), ddsdde(36), sse, pnewdt, zero(9)
  character(len=80) name
  zero = 0
  do k = 1, n
    call umat(stress, statev, ddsdde, sse, zero, zero, zero, zero, zero, zero, zero, zero, zero, &
      zero, zero, zero, zero, zero, name, 3, 3, 6, 1, zero, 1, zero, zero, pnewdt, zero, zero, &
      f(1, k), 1, 1, 1, 1, 1, 1)
  end do
end
"""
HOSTS = {
    "c": ("gcc", "law.c", "host.c", C_HOST),
    "abaqus": ("gfortran", "law.f", "host.f90", ABAQUS_HOST),
}


def compiled_host(law, target, folder):
    compiler, source, host, text = HOSTS[target]
    law.export(folder / source, target)
    (folder / host).write_text(text)
    flags = ["-O2", "-shared", "-fPIC", "-fno-semantic-interposition"]  # as in an executable
    subprocess.run([compiler, *flags, source, host, "-o", f"{target}.so"], cwd=folder, check=True)
    return ctypes.CDLL(folder / f"{target}.so").host_


def ratios(law):
    """At covered states, where the UMAT has to check every face of the region."""
    stretches = np.exp(np.random.default_rng(0).uniform(-0.2, 0.2, (POINTS, 3)))
    stretches /= np.cbrt(stretches.prod(axis=1, keepdims=True))
    left, right = (Rotation.random(POINTS, rng=seed).as_matrix() for seed in (1, 2))
    F = left * stretches[:, None] @ right
    arguments = F.ctypes.data_as(ctypes.c_void_p), ctypes.byref(ctypes.c_int(POINTS))
    with tempfile.TemporaryDirectory() as folder:
        hosts = [partial(compiled_host(law, target, Path(folder)), *arguments) for target in HOSTS]
    own, *exported = fastest(partial(law.stress_and_tangent, F), *hosts, repeats=25)
    for target, time in zip(HOSTS, exported, strict=True):
        yield f"{target}, over the package ({1e9 * time / POINTS:.0f} ns a point)", time / own


def rubber():
    """The default law on the demos' rubber."""
    data = tbgp.read_data(Path(__file__).parents[1] / "demos/data/synthetic_rubber.csv")
    for what, ratio in ratios(train(data)):
        at_most(what, ratio, TARGET)


def tensors():
    """Model energy on 100 compressible Mooney-Rivlin samples. It takes the general path."""
    data = tbgp.Dataset.from_tensors(*samples(tbgp.MooneyRivlin(), 100))
    for what, ratio in ratios(train(data, "energy")):
        report(what, ratio)


if __name__ == "__main__":
    run_sections([rubber, tensors], __doc__)
