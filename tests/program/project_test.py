import os
import re
import shutil
import unittest

from program import ROOT, STRUVE, ProgramTest


class Project(ProgramTest):
    def test_dependencies_point_one_way(self):
        allowed = {
            "include": {"struve"},
            "support": {"struve", "support"},
            "partition": {"struve", "support", "partition"},
            "solver": {"struve", "support", "partition", "solver"},
            "datasets": {"struve", "support", "partition", "solver", "datasets"},
            "python": {"struve", "python"},
            "io": {"struve", "support", "partition", "solver", "datasets", "io"},
        }
        for folder, others in allowed.items():
            included = {
                name
                for path in (ROOT / folder).rglob("*.?pp")
                for name in re.findall(r'#include "(\w+)/', path.read_text())
            }
            self.assertIn(folder.replace("include", "struve"), included)
            self.assertEqual(included - others, set(), folder)

    def test_the_tutorial_runs_and_prints_what_it_shows(self):
        shutil.copytree(ROOT / "datasets", self.here / "datasets")
        blocks = re.findall(r"(?s)```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text())
        self.assertGreater(len(blocks), 5)
        for language, block in blocks:
            if language == "sh":
                printed = self.call(
                    "bash", "-e", "-c", block, env=os.environ | {"PATH": f"{STRUVE.parent}:{os.environ['PATH']}"}
                )
            else:
                for line in block.splitlines():
                    self.assertIn(line, printed)

    def test_the_examples_build_against_an_installed_copy(self):
        self.call("cmake", "--install", STRUVE.parent, "--prefix", self.here / "prefix")
        self.call(
            "cmake",
            "-S",
            "prefix/share/doc/struve/examples",
            "-B",
            "examples",
            f"-DCMAKE_PREFIX_PATH={self.here}/prefix",
        )
        self.call("cmake", "--build", "examples")
        self.assertRegex(
            self.call("examples/adjust_survey"), r"New is at 300.00, 400.00\nsigma north (0.\d+), from its modulus \1\n"
        )
        self.assertEqual(
            self.call("examples/solve_matrix"), "solution in the middle 125000\ninverse in the middle 250\n"
        )
        self.call("prefix/bin/struve", "adjust", ROOT / "datasets/village.snet")
        self.assertIn(".TH STRUVE", self.read("prefix/share/man/man1/struve.1"))

    def test_files_of_every_released_version_still_open(self):
        versions = list((ROOT / "tests/samples").iterdir())
        self.assertTrue(versions)
        for stored in versions:
            self.struve("adjust", stored / "block-1.snet", stored / "block-2.snet", "--out", "whole")
            self.struve("join", stored / "block-1.buffer", stored / "block-2.buffer", "--out", "joined")
            self.struve("join", stored / "joined.buffer", "--out", "rejoined")
            self.struve("back-solve", stored / "block-1.snet", "--junctions", stored / "junctions", "--out", "back")
            for part in ("joined", "rejoined", "back", stored / "junctions"):
                self.assert_same_stations(part, "whole")
            self.assertIn("\n0 significant", self.struve("compare", stored / "junctions", "whole"))
            if (stored / "steps").is_dir():  # a folder that make has finished
                shutil.copytree(stored, self.here / stored.name)
                for step in ("back-solve block-1.snet", "gather"):
                    self.call("env", "-C", stored.name, STRUVE, "step", *step.split())
                self.assert_same_stations(f"{stored.name}/results", "whole")
        first = ROOT / "tests/samples/version-1"
        self.struve("adjust", first / "every_keyword.snet", "--out", "keywords")
        self.assert_same_stations("keywords", first / "every_keyword")


if __name__ == "__main__":
    unittest.main()
