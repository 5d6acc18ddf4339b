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
