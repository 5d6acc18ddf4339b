"""What the tests of the program share."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
STRUVE = Path(os.environ.get("STRUVE", ROOT / "build/struve"))
CONFORMANCE = ROOT.parent / "shared/conformance"


class ProgramTest(unittest.TestCase):
    """Each test works in a directory of its own."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory(dir=STRUVE.parent)
        self.addCleanup(directory.cleanup)
        self.here = Path(directory.name)

    def call(self, *words, code=0, **options):
        done = subprocess.run(
            [str(word) for word in words], cwd=self.here, capture_output=True, text=True, errors="replace", **options
        )
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        return done.stdout + done.stderr

    def struve(self, *words, **options):
        return self.call(STRUVE, *words, **options)

    def generate(self, stations, *words):
        self.struve("generate", "--stations", stations, "--out", "net.snet", *words)

    def write(self, name, text):
        (self.here / name).write_text(text)

    def read(self, name):
        return (self.here / name).read_text()

    def rows(self, name):
        with open(self.here / name, newline="") as file:
            return list(csv.DictReader(file))

    def summary(self, directory):
        return json.loads(self.read(f"{directory}/summary.json"))

    def assert_same_stations(self, part, whole, metres=1e-5, relative=1e-3):
        """Returns the ids of the part."""
        expected = {row["id"]: row for row in self.rows(f"{whole}/stations.csv")}
        rows = self.rows(f"{part}/stations.csv")
        for row in rows:
            for column, text in row.items():
                if column in ("x", "y", "z", "h", "lat", "lon") or column.startswith(("sigma", "local")):
                    other = expected[row["id"]][column]
                    self.assertEqual(text == "", other == "", (row["id"], column))
                    limit = (
                        metres / 111e3
                        if column in ("lat", "lon")
                        else metres
                        if len(column) == 1
                        else relative * float(other or 0) + 1e-9
                    )
                    self.assertAlmostEqual(float(text or 0), float(other or 0), delta=limit, msg=(row["id"], column))
        return {row["id"] for row in rows}


class CyclesTest(ProgramTest):
    """For Helmert blocks in blocks/, against the whole adjustment in whole/."""

    def append(self, name, text):
        self.write(name, self.read(name) + text)

    def adjust(self, *words, network="net.snet"):
        self.struve("adjust", network, "--out", "whole", *words)

    def split(self, *words, network="net.snet"):
        return self.struve("split", network, "--out", "blocks", *words)

    def make(self, *words, code=0):
        return self.call("make", "-j2", "-C", "blocks", "OPTIONS=" + " ".join(["--threads 1", *words]), code=code)

    def assert_same_table(self, name, absolute=1e-4):
        """Every cell: coordinates to 0.01 mm, errors to 0.01 %, and other numbers to that or to `absolute`."""
        found, expected = self.rows(f"blocks/results/{name}"), self.rows(f"whole/{name}")
        self.assertEqual(len(found), len(expected), name)
        sigma0 = max(self.summary("whole")["sigma0"], 1)
        scatter = {"standardized": sigma0, "statistic": sigma0, "tau": 1, "vector_test": sigma0**2}
        for row, other in zip(found, expected):
            self.assertEqual(list(row), list(other))
            for column, text in row.items():
                if text == other[column] or column in ("block", "level", "role"):
                    continue
                where = (name, column, row, other)
                self.assertRegex(f"{text} {other[column]}", r"^-?[\d.]\S* -?[\d.]\S*$", where)
                value, wanted = float(text), float(other[column])
                limit = 1e-4 * abs(wanted) + absolute
                if column in ("lat", "lon"):
                    limit = 1e-5 / 111e3
                elif column in ("x", "y", "z", "h", "height", "distance") or column.startswith(("shift_", "grid_")):
                    limit = 1e-5
                elif column.startswith(("sigma", "local", "ellipse_m")):
                    limit = 1e-4 * wanted + 1e-9
                elif column == "ellipse_azimuth":  # that of a circle means nothing
                    limit = 0.01 / (1.000001 - float(row["ellipse_minor"]) / (float(row["ellipse_major"]) + 1e-12))
                    value = wanted + (value - wanted + 90) % 180 - 90
                elif column == "residual" and "sigma" in row:
                    limit = 1e-3 * sigma0 * float(row["sigma"]) + 1e-5 * abs(wanted)  # six digits are written
                elif column in scatter:
                    limit = 1e-3 * scatter[column] + 1e-4 * abs(wanted)
                self.assertAlmostEqual(value, wanted, delta=limit, msg=where)

    def assert_blocks_equal_whole(self):
        found, expected = self.summary("blocks/results"), self.summary("whole")
        for key in ("stations", "observations", "unknowns", "defect", "redundancy", "rejected", "frame", "operations"):
            self.assertEqual(found[key], expected[key], key)
        self.assertTrue(found["converged"] and found["checks_passed"])
        self.assertAlmostEqual(found["vpv"] / expected["vpv"], 1, 6)
        for name in ("stations", "observations", "parameters", "pairs"):
            self.assert_same_table(f"{name}.csv")
        self.assertEqual(int(self.rows("blocks/results/blocks.csv")[-1]["redundancy"]), expected["redundancy"])
        self.assertIn("Sigma0 by Helmert block", self.read("blocks/results/report.txt"))
