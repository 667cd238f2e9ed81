"""Reads the VTU files of the test Vtu.WritesSamples with meshio: check_vtu.py TEST_PROGRAM"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import meshio
import numpy as np


def expect_close(actual: Any, expected: Any, tolerance: float = 1e-12) -> None:
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def read(path: Path, cell_type: str, shape: tuple[int, int]) -> Any:
    """Checks the fields and the kind of cell, and returns the points of each cell."""
    mesh = meshio.read(path)
    x, y, _ = mesh.points.T
    expected = {
        '<σ> & "u"\ufffd\ufffd': x + 2 * y,
        "wave_real": y,
        "wave_imag": -x,
        "flow_real": mesh.points,
        "flow_imag": 3 * mesh.points,
        "x": x,
    }
    np.testing.assert_equal(sorted(mesh.point_data), sorted(expected))
    for name, values in expected.items():
        expect_close(mesh.point_data[name], values)
    (block,) = mesh.cells
    np.testing.assert_equal((block.type, block.data.shape), (cell_type, shape))
    np.testing.assert_equal(np.unique(block.data), np.arange(len(x)))
    return mesh.points[block.data]


def lagrange_places(order: int) -> Any:
    """Where VTK puts the points of a Lagrange quadrilateral, on the unit square."""
    inner = [i / order for i in range(1, order)]
    places: list[tuple[float, float]] = [(0, 0), (1, 0), (1, 1), (0, 1)]
    places += [(u, 0) for u in inner] + [(1, v) for v in inner]
    places += [(u, 1) for u in inner] + [(0, v) for v in inner]
    return np.array(places + [(u, v) for v in inner for u in inner])


def check_boundaries(folder: Path) -> None:
    for cell in read(folder / "cube.vtu", "VTK_LAGRANGE_QUADRILATERAL", (6, 64)):
        sides = cell[[1, 3]] - cell[0]
        expect_close(cell, cell[0] + lagrange_places(7) @ sides)
        expect_close(np.cross(*sides) @ (cell[0] - 0.5), 0.5)  # Wound outward.

    sphere = read(folder / "sphere.vtu", "VTK_LAGRANGE_QUADRILATERAL", (51, 16))
    expect_close(np.linalg.norm(sphere, axis=2), 1, 3e-3)

    plate = read(folder / "plate.vtu", "VTK_LAGRANGE_CURVE", (12, 16))
    groups = meshio.read(folder / "plate.vtu").cell_data["group"][0]
    expect_close(np.linalg.norm(plate[groups == 2], axis=2), np.ones((8, 16)), 1e-5)
    along = plate[:, [0, *range(2, 16), 1]]
    area = np.cross(along[:, :-1], along[:, 1:])[..., 2].sum() / 2
    expect_close(area, 16 - 60 * math.sin(math.pi / 60), 1e-5)  # The hole is a 120-gon.

    for cell in read(folder / "screen.vtu", "VTK_LAGRANGE_QUADRILATERAL", (2, 64)):
        expect_close(np.cross(*(cell[[1, 3]] - cell[0])), (0, 0, 1))  # Wound as it was given.
    slit = read(folder / "slit.vtu", "VTK_LAGRANGE_CURVE", (3, 16))
    expect_close(slit[:, :2, 0], np.array([(0, 1), (1, 2), (2, 3)]) / 3)
    expect_close(slit[..., 1], slit[..., 0] ** 2)


def check_grids(folder: Path) -> None:
    read(folder / "points.vtu", "vertex", (8, 1))
    square = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
    cube = np.vstack([square, square + (0, 0, 1)])
    for name, cell_type, count, corners in [
        ("grid.vtu", "quad", 39 * 29, square / (39, 29, 1)),
        ("box.vtu", "hexahedron", 6, cube * (1 / 3, 1, 3)),
        ("slice.vtu", "quad", 6, square[:, [0, 2, 1]] * (1 / 3, 0, 1.5)),
    ]:
        for cell in read(folder / name, cell_type, (count, len(corners))):
            expect_close(cell - cell[0], corners)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.argv[1], "--gtest_filter=Vtu.WritesSamples"],
            env={**os.environ, "QBMAX_VTU_SAMPLES": folder},
            check=True,
        )
        check_boundaries(Path(folder))
        check_grids(Path(folder))


if __name__ == "__main__":
    main()
