"""Runs the example solve_mesh as a user would: check_driver.py PROGRAM TEST_DATA"""

import csv
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import meshio


class Driver(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        circle = (f"{math.cos(i * math.pi / 16)};{math.sin(i * math.pi / 16)}\n" for i in range(32))
        (self.folder / "disk.csv").write_text("x;y\n" + "".join(circle).replace(".", ","))

    def run_driver(self, arguments: str, status: int = 0) -> str:
        result = subprocess.run(
            [sys.argv[1], *arguments.split()], cwd=self.folder, capture_output=True, text=True
        )
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stderr if status else result.stdout

    def rows(self, name: str) -> list[dict[str, str]]:
        with (self.folder / name).open(newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertGreater(len(rows), 10)
        return rows

    def test_a_wave_in_a_disk(self) -> None:
        printed = self.run_driver("disk.csv --kernel helmholtz --k 2 --problem neumann --grid=9")
        self.assertEqual((printed.count(" 0%"), printed.count(" 100%")), (2, 2))
        for row in self.rows("solution_grid.csv"):
            self.assertAlmostEqual(float(row["u_real"]), math.cos(2 * float(row["x"])), delta=1e-7)
            self.assertAlmostEqual(float(row["u_imag"]), math.sin(2 * float(row["x"])), delta=1e-7)
        self.assertIn("u_imag", meshio.read(self.folder / "solution_grid.vtu").point_data)

    def test_a_source_in_the_ring(self) -> None:
        self.run_driver("--side exterior --problem neumann --data source:1,0,0 --grid 4")
        for row in self.rows("solution_grid.csv"):
            distance = math.dist([float(row[axis]) for axis in "xyz"], (1, 0, 0))
            exact = math.exp(-distance) / (4 * math.pi * distance)
            self.assertAlmostEqual(float(row["u"]), exact, delta=1e-5)

    def test_data_by_group_and_a_name_that_looks_like_a_formula(self) -> None:
        mesh = Path(sys.argv[2], "io", "plate.msh").read_text()
        (self.folder / "plate.msh").write_text(mesh.replace('"rim"', '"=1+2,"x""'))
        self.run_driver("plate.msh --dimension 2 --data 2=5 --tolerance 1e-3 --grid 4 --output p")
        self.assertEqual(
            {(row["group_name"], row["data"]) for row in self.rows("p_boundary.csv")},
            {("", "0"), ('\'=1+2,"x"', "5")},
        )

    def test_mistakes(self) -> None:
        self.assertIn("--kernel", self.run_driver("--help"))
        for arguments, status, cause in [
            ("--colour red", 2, "no option --colour"),
            ("--k", 2, "--k needs a number"),
            ("--kernel stokes", 2, "laplace,yukawa,helmholtz"),
            ("--data side=1", 2, 'group "side"'),
            ("--output absent/u", 2, "does not exist"),
            ("--groups top", 1, "the surface is open"),
            ("disk.csv --tolerance 0", 1, "tolerance must be positive"),
            ("absent.msh", 1, "absent.msh: cannot open"),
        ]:
            self.assertIn(cause, self.run_driver(arguments, status))
        self.assertEqual([path.name for path in self.folder.iterdir()], ["disk.csv"])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
