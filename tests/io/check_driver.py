"""Runs two examples as a user would: check_driver.py SOLVE_MESH TEST_DATA SOLVATION"""

import csv
import math
import re
import shutil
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
        self.run_driver("plate.msh --data 2=5 --tolerance 1e-3 --grid 4 --output p")
        self.assertEqual(
            {(row["group_name"], row["data"]) for row in self.rows("p_boundary.csv")},
            {("", "0"), ('\'=1+2,"x"', "5")},
        )

    def test_mixed_conditions_and_their_fluxes(self) -> None:
        corners = "".join(
            f"{i + 1} {x} {y} 0\n" for i, (x, y) in enumerate(["00", "20", "21", "01"])
        )
        sides = "".join(f"{i} 1 2 {i} {i} {i} {i % 4 + 1}\n" for i in range(1, 5))
        (self.folder / "bar.msh").write_text(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
            '$PhysicalNames\n1\n1 4 "hot"\n$EndPhysicalNames\n'
            f"$Nodes\n4\n{corners}$EndNodes\n$Elements\n4\n{sides}$EndElements\n"
        )
        flags = "--kernel laplace --dirichlet hot=3 --robin 2=1:0 --problem neumann --data 0"
        printed = self.run_driver(f"bar.msh {flags} --tolerance 1e-9 --grid 6")
        fluxes = re.findall(r"Total flux through (.*): (\S+) \+/- (\S+)", printed)
        exact = {"group 1": 0, "group 2": -1, "group 3": 0, 'group 4 "hot"': 1, "the boundary": 0}
        self.assertEqual([part for part, _, _ in fluxes], list(exact))
        for part, value, error in fluxes:
            self.assertAlmostEqual(float(value), exact[part], delta=float(error) + 1e-10)
            self.assertLess(float(error), 1e-7)
        for row in self.rows("solution_grid.csv") + self.rows("solution_boundary.csv"):
            self.assertAlmostEqual(float(row["u"]), 3 - float(row["x"]), delta=3e-9)
        self.assertIn("NOT CONVERGED", self.run_driver("bar.msh --data 1 --max-nodes 20 --grid 2"))

    def test_a_tolerance_refines_unless_the_nodes_are_given(self) -> None:
        flags = "disk.csv --k 1e4 --data 1 --tolerance 1e-6 --grid 5"
        self.assertIn("Refined", self.run_driver(flags))
        self.assertNotIn("Refined", self.run_driver(flags + " --nodes 8"))

    def test_solvation_of_a_charge_in_a_mesh(self) -> None:
        sphere = Path(sys.argv[2], "io", "sphere_4.msh")

        def run(atoms: str) -> subprocess.CompletedProcess[str]:
            (self.folder / "ion.pqr").write_text(f"REMARK 1 an ion\r\n{atoms}\r\nEND\r\n")
            command = [sys.argv[3], str(sphere), "ion.pqr", "1e-2"]
            return subprocess.run(command, cwd=self.folder, capture_output=True, text=True)

        printed = run(
            "HETATM10001  NA  ION A   1       0.000-0.000   0.000 -2.0000 1.0000 NA"
        ).stdout
        energy = float(printed.split("energy:")[1].split()[0])
        born = 332.06371 * 4 / 2 * (1 / (80 * 1.125) - 1 / 4)
        self.assertAlmostEqual(energy, born, delta=0.01 * abs(born))
        for atom, cause in [
            ("ATOM 1 N ALA 1 0.0 0.0 0.0 1.0", "ion.pqr, line 2"),
            ("ATOM 1 N ALA 1 0.0 0.0 O.0 1.0 1.0", "ion.pqr, line 2"),
            ("ATOM 1 N ALA 1 0.0 0.0 3.0 1.0 1.0", "not inside"),
            ("", "no charged atom"),
        ]:
            self.assertIn(cause, run(atom).stderr)

    def awkward(self, name: str) -> str:
        return shutil.copy(Path(sys.argv[2], "io", "awkward", name), self.folder)

    def area_with_data(self, arguments: str) -> float:
        self.run_driver(arguments + " --problem single_layer --nodes 2 --grid 2")
        return sum(
            float(r["weight"]) * float(r["data"]) for r in self.rows("solution_boundary.csv")
        )

    def test_any_group(self) -> None:
        lid = math.sqrt(3) / 2
        partly = Path(self.awkward("overlapping_groups_partly.msh"))
        self.assertAlmostEqual(self.area_with_data(f"{partly.name} --data heater=1"), 0.5 + lid)
        partly.write_text(partly.read_text().replace("heater", "a,b=c"))
        self.assertAlmostEqual(self.area_with_data(f"{partly.name} --data a,b=c=1,1=0"), lid)
        odd = Path(self.awkward("odd_group_names.msh")).name
        self.assertAlmostEqual(self.area_with_data(f"{odd} --open --groups 12 --data 1"), lid)
        self.assertAlmostEqual(self.area_with_data(f"{odd} --data Öffnung=1"), 1.5)
        self.assertIn('1 "Öffnung", 2 "12"', self.run_driver(f"{odd} --data door=1", 2))
        self.assertIn('1 "Öffnung", 2 "12"', self.run_driver(f"{odd} --groups door", 1))
        empty = Path(self.awkward("save_all_22.msh")).name
        self.assertIn("SaveAll", self.run_driver(f"{empty} --groups lid", 1))

    def test_the_format_comes_from_the_content(self) -> None:
        Path(self.awkward("tet.stl")).rename(self.folder / "body.txt")
        self.assertAlmostEqual(self.area_with_data("body.txt --data 1"), 1.5 + math.sqrt(3) / 2)
        ring = Path(self.awkward("annulus_merged.csv")).name
        self.assertIn("length 9.42477", self.run_driver(f"{ring} --grid 8"))

    def test_every_format(self) -> None:
        formats = Path(shutil.copytree(Path(sys.argv[2], "io", "formats"), self.folder / "f"))
        (formats / "msms.vert").write_text("-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n0 0 1\n")
        (formats / "msms.face").write_text("1 2 5\n2 3 5\n3 4 5\n4 1 5\n1 3 2\n1 4 3\n")
        for path in formats.iterdir():
            if path.stem == "meshio_ansys":
                self.assertIn("ANSYS", self.run_driver(f"f/{path.name}", 1))
            else:
                area = self.area_with_data(f"f/{path.name} --data 1")
                self.assertAlmostEqual(area, 4 + 4 * math.sqrt(2), msg=path.name)

    def test_mistakes(self) -> None:
        self.assertIn("--kernel", self.run_driver("--help"))
        for arguments, status, cause in [
            ("--colour red", 2, "no option --colour"),
            ("--k", 2, "--k needs a number"),
            ("--kernel stokes", 2, "laplace,yukawa,helmholtz"),
            ("--data side=1", 2, 'group "side"'),
            ("--output absent/u", 2, "does not exist"),
            ("--groups top", 1, "if it is meant to be, add --open"),
            ("--dirichlet top=1", 1, "no condition"),
            ("--robin top=1", 2, "GROUP=ALPHA:VALUE"),
            ("--neumann door=1", 2, 'group "door"'),
            ("--problem single_layer --neumann top=1", 2, "no conditions"),
            ("--dimension 2", 1, "use --dimension 3"),
            ("disk.csv --tolerance 0", 1, "--tolerance must be positive"),
            ("absent.msh", 1, "absent.msh: cannot open"),
        ]:
            self.assertIn(cause, self.run_driver(arguments, status))
        self.assertEqual([path.name for path in self.folder.iterdir()], ["disk.csv"])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
