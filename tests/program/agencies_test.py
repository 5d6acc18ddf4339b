import json
import sys
import unittest

from program import CONFORMANCE, STRUVE
from truth import TruthTest

CASES = CONFORMANCE / "agencies"


class Agencies(TruthTest):
    def test_the_results_are_those_of_snap_and_adjust(self):
        # ADJUST estimates the factors of VVHU by another rule: see docs/formats/bluebook.md.
        self.call(sys.executable, CONFORMANCE / "check", STRUVE, "--cases", CASES, "--without", "estimated-weights")

    def test_converted_copies_give_the_same_results(self):
        paths = sorted(CASES.glob("*/case.json"))
        self.assertTrue(paths)
        for path in paths:
            with self.subTest(path.parent.name):
                inputs = [path.parent / name for name in json.loads(path.read_text())["inputs"]]
                self.struve("adjust", *inputs, "--out", "out")
                self.assert_copy_agrees(*inputs)


if __name__ == "__main__":
    if not CASES.is_dir():
        print(f"Skipped: the SNAP jobs and Bluebook projects are not in {CASES}")
        sys.exit(77)
    unittest.main()
