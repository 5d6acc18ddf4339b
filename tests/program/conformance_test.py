import json
import sys
import unittest

from program import CONFORMANCE, STRUVE, CyclesTest


class Conformance(CyclesTest):
    def test_every_case_on_every_solver(self):
        for solver in ("auto", "out-of-core", "cholmod", "dense"):
            with self.subTest(solver):
                without = ["--without", "large"] if solver == "dense" else []
                self.call(sys.executable, CONFORMANCE / "check", STRUVE, *without, "--", "--solver", solver)

    def test_the_reported_tables_and_formats(self):
        cases = ["--cases", CONFORMANCE / "reported", "--tag", "tables", "--tag", "formats"]
        self.call(sys.executable, CONFORMANCE / "check", STRUVE, *cases)

    def test_the_reported_decisions_and_blunders(self):
        for solver in ("auto", "out-of-core"):
            cases = ["--cases", CONFORMANCE / "reported", "--tag", "decisions", "--tag", "blunders"]
            self.call(sys.executable, CONFORMANCE / "check", STRUVE, *cases, "--", "--solver", solver)

    def test_a_cave_converges_to_one_fit_with_and_without_coordinates(self):
        for start in ("raw", "approx"):
            self.struve("adjust", CONFORMANCE / f"caves/samoens-{start}.snet.gz", "--out", start)
            self.assertLessEqual(self.summary(start)["iterations"], 20)
        self.assertAlmostEqual(self.summary("raw")["vpv"] / self.summary("approx")["vpv"], 1, 4)

    def test_the_national_cases(self):
        for solver in ("auto", "out-of-core"):
            cases = ["--cases", CONFORMANCE / "national"]
            self.call(sys.executable, CONFORMANCE / "check", STRUVE, *cases, "--", "--solver", solver)

    def test_converted_copies_give_the_same_results(self):
        for path in sorted(CONFORMANCE.glob("*/case.json")):
            with self.subTest(path.parent.name):
                case = json.loads(path.read_text())
                inputs, options = [path.parent / name for name in case["inputs"]], case["args"]
                if options[:1] == ["--geoid"]:
                    inputs, options = [*inputs, "--geoid", path.parent / options[1]], options[2:]
                self.struve("adjust", *inputs, *options, "--out", "original")
                self.struve("convert", *inputs, "--out", "copy.snet")
                self.struve("adjust", "copy.snet", *options, "--out", "copy")
                self.assert_same_stations("copy", "original", 1e-6, 1e-4)
                self.assertAlmostEqual(
                    self.summary("copy")["vpv"],
                    self.summary("original")["vpv"],
                    delta=1e-5 * self.summary("original")["vpv"] + 1e-9,
                )
                for column in ("type", "from", "to", "status", "key"):
                    self.assertEqual(
                        *(
                            [row[column] for row in self.rows(f"{name}/observations.csv")]
                            for name in ("copy", "original")
                        )
                    )

    def test_the_czech_network_in_blocks(self):
        network = CONFORMANCE / "g3-czech-national/network.xml"
        self.struve("adjust", network, "--tolerance", "none", "--out", "whole")
        for levels in (1, 2, 3):
            self.struve("split", network, "--blocks", 8, "--levels", levels, "--out", "blocks")
            self.make()
            self.assertEqual(self.summary("blocks/results")["redundancy"], 21504)
            self.assert_blocks_equal_whole()


if __name__ == "__main__":
    if not CONFORMANCE.is_dir():
        print(f"Skipped: the conformance cases are not in {CONFORMANCE}")
        sys.exit(77)
    unittest.main()
