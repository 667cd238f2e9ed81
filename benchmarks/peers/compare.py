"""Times sumpy's line QBX and FMM3D beside qbmax, on the same points and one thread.

usage: compare.py LIBRARY, where LIBRARY is built from ours.cpp. Fails if the values disagree.
"""

import ctypes
import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import fmm3dpy
import numpy as np
import pyopencl
from numpy.typing import NDArray
from sumpy import kernel as kernels
from sumpy.expansion.local import LineTaylorLocalExpansion
from sumpy.qbx import LayerPotential

Array: TypeAlias = NDArray[Any]

LINES = 256
ROUNDS = 7
SPHERE_POINTS = 100_000


@dataclass(frozen=True)
class Timed:
    values: Array
    seconds: float


def timed(work: Callable[[], Array]) -> Timed:
    start = time.perf_counter()
    values = work()
    return Timed(values, time.perf_counter() - start)


def difference(values: Array, reference: Array) -> float:
    return float(np.abs(values - reference).max() / np.abs(reference).max())


class Ours:
    def __init__(self, path: str) -> None:
        self.library = ctypes.CDLL(path)
        self.library.line_qbx.restype = ctypes.c_double

    def geometry(self, dim: int) -> tuple[Array, Array, Array, Array]:
        """Nodes, normals, weights and radii."""
        count = self.library.source_count(dim)
        arrays = np.empty((count, dim)), np.empty((count, dim)), np.empty(count), np.empty(count)
        self.library.geometry(dim, *(array.ctypes for array in arrays))
        return arrays

    def line_qbx(self, dim: int, k: complex, dipole: bool) -> Timed:
        rate, values = np.array([k], complex), np.empty(LINES, complex)
        return Timed(values, self.library.line_qbx(dim, rate.ctypes, dipole, LINES, values.ctypes))

    def far_field(
        self, k: float, dipole: bool, tolerance: float, points: Array, strengths: Array
    ) -> tuple[Timed, float]:
        """The sum, and the seconds of its set-up."""
        values, seconds = np.empty(len(points)), np.empty(2)
        arrays = (array.ctypes for array in (points, strengths, values, seconds))
        self.library.far_field(
            ctypes.c_double(k), dipole, ctypes.c_double(tolerance), len(points), *arrays
        )
        return Timed(values, seconds[1]), seconds[0]


def sumpy_line_qbx(ours: Ours, dim: int, k: complex, dipole: bool) -> Callable[[], Array]:
    nodes, normals, weights, radii = ours.geometry(dim)
    arguments: dict[str, object] = {}
    factor = 1.0
    if k == 0:
        kernel = kernels.LaplaceKernel(dim)
    elif k.imag == 0:
        kernel = kernels.YukawaKernel(dim)
        arguments["lam"] = k.real
        # This release's Yukawa kernel is the Green's function over this.
        factor = -1 if dim == 2 else -math.pi
    else:
        kernel = kernels.HelmholtzKernel(dim, allow_evanescent=True)
        arguments["k"] = 1j * k
    source = kernel
    if dipole:
        source = kernels.DirectionalSourceDerivative(kernel, "normals")
        arguments["normals"] = normals.T.copy()
    context = pyopencl.create_some_context(interactive=False)
    queue = pyopencl.CommandQueue(context)
    potential = LayerPotential(
        context,
        LineTaylorLocalExpansion(kernel, 6 if dim == 2 else 4),
        source_kernels=(source,),
        target_kernels=(kernel,),
    )
    centers = (nodes - radii[:, None] * normals)[:LINES]
    points = nodes[:LINES].T.copy(), nodes.T.copy(), centers.T.copy()

    def run() -> Array:
        _, (values,) = potential(
            queue, *points, [weights * nodes[:, 0]], radii[:LINES], **arguments
        )
        return np.asarray(factor * values)

    return run


def compare_pairs(ours: Ours, name: str, dim: int, k: complex, dipole: bool) -> bool:
    peer = sumpy_line_qbx(ours, dim, k, dipole)
    peer()  # The first call generates its code.
    runs = [(timed(peer), ours.line_qbx(dim, k, dipole)) for _ in range(ROUNDS)]
    pairs = LINES * ours.library.source_count(dim)
    theirs, mine = (
        statistics.median(run[side].seconds for run in runs) * 1e9 / pairs for side in (0, 1)
    )
    # Timings taken back to back share the machine's drift.
    ratio = statistics.median(slow.seconds / fast.seconds for slow, fast in runs)
    gap = difference(runs[0][0].values, runs[0][1].values)
    label = f"{name} {dim}D {'SD'[dipole]}"
    print(f"{label:16} {theirs:9.1f} {mine:9.2f} {ratio:7.1f} {gap:11.0e}", flush=True)
    return gap < 1e-9


def golden_spiral(count: int) -> Array:
    height = (2 * np.arange(count) + 1) / count - 1
    angle = np.arange(count) * math.pi * (1 + math.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def direct_sum(k: float, dipole: bool, points: Array, strengths: Array, target: int) -> float:
    others = np.arange(len(points)) != target
    arms = points[target] - points[others]
    distances = np.linalg.norm(arms, axis=1)
    terms = np.exp(-k * distances) / (4 * math.pi * distances)
    if dipole:
        terms *= (k + 1 / distances) * (arms * points[others]).sum(axis=1) / distances
    return float(terms @ strengths[others])


def fmm3d(k: float, dipole: bool, points: Array, strengths: Array) -> Array:
    """FMM3D has no real Yukawa kernel, so it takes the Helmholtz wavenumber i·k."""
    sources = {"dipvec": points.T * strengths} if dipole else {"charges": strengths}
    if k == 0:
        return np.asarray(fmm3dpy.lfmm3d(eps=1e-6, sources=points.T, pg=1, **sources).pot)
    return np.asarray(fmm3dpy.hfmm3d(eps=1e-6, zk=1j * k, sources=points.T, pg=1, **sources).pot)


def compare_far_fields(ours: Ours, k: float, dipole: bool) -> bool:
    """Ours runs at the loosest tolerance whose measured error is no larger than FMM3D's."""
    points = golden_spiral(SPHERE_POINTS)
    strengths = 4 * math.pi / SPHERE_POINTS * (1 + np.cos(3 * points[:, 0]))
    sample = np.arange(0, SPHERE_POINTS, 499)
    exact = np.array([direct_sum(k, dipole, points, strengths, target) for target in sample])
    theirs = timed(lambda: fmm3d(k, dipole, points, strengths))
    their_error = difference(theirs.values[sample], exact)
    for digits in range(4, 11):
        mine, set_up = ours.far_field(k, dipole, 10.0**-digits, points, strengths)
        error = difference(mine.values[sample], exact)
        if error <= their_error:
            break
    print(
        f"k = {k:2g}, {'SD'[dipole]} {theirs.seconds:11.2f} {their_error:7.0e}"
        f" {set_up:9.2f} + {mine.seconds:4.2f} {error:7.0e}"
        f" {theirs.seconds / (set_up + mine.seconds):7.1f}",
        flush=True,
    )
    return error <= their_error < 1e-4


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    ours = Ours(sys.argv[1])
    agreed = []
    print(f"{'ns a pair':16} {'sumpy':>9} {'qbmax':>9} {'ratio':>7} {'difference':>11}")
    for name, dim, k in [
        ("Laplace", 2, 0j),
        ("Yukawa", 2, 20 + 0j),
        ("Helmholtz", 2, 10 - 20j),
        ("Laplace", 3, 0j),
        ("Yukawa", 3, 10 + 0j),
    ]:
        agreed += [compare_pairs(ours, name, dim, k, dipole) for dipole in (False, True)]
    print(f"\n{'seconds':9} {'FMM3D':>11} {'error':>7} {'set-up + sum':>16} {'error':>7}   ratio")
    agreed += [compare_far_fields(ours, k, dipole) for k in (0, 10) for dipole in (False, True)]
    if not all(agreed):
        sys.exit("The values disagree.")


if __name__ == "__main__":
    main()
