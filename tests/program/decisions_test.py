"""Small networks at the edge of what can be decided, with answers that follow by hand."""

import itertools
import unittest

from program import ProgramTest

BASE = """station A 0 0 fixed
station B 600 800 fixed
station D 800 -100
distance A D 806.2258 0.002
distance B D 921.9544 0.002
"""


class Decisions(ProgramTest):
    def adjust(self, text, *options, code=0):
        self.write("net.snet", "struve-network 1\nerrors a-priori\n" + text)
        self.struve("adjust", "net.snet", "--out", "out", *options, code=code)
        return {row["id"]: row for row in self.rows("out/stations.csv")}

    def test_circles_that_only_touch_are_no_datum_defect(self):
        for start, options in itertools.product(("301 399", "320 385", "300 400"), ([], ["--free"])):
            with self.subTest(start=start, options=options):
                text = f"{BASE}station C {start}\ndistance A C 500 0.002\ndistance B C 500 0.002\n"
                stations = self.adjust(text, *options, code=3)
                self.assertEqual(stations["C"]["sigma_north"], "")
                self.assertAlmostEqual(float(stations["D"]["x"]), 800, 3)

    def test_a_start_on_the_base_line_is_left(self):
        for options in ([], ["--free"]):
            text = f"{BASE}station C 300 400\nangle A B C 387.4334 10\nangle B C A 387.4334 10\n"
            point = self.adjust(text, *options)["C"]
            self.assertAlmostEqual(float(point["x"]), 380, 2)
            self.assertAlmostEqual(float(point["y"]), 340, 2)

    def test_two_blunders_do_not_mask_each_other(self):
        text = "station 0 up=0 fixed\n" + "".join(f"station {mark}\n" for mark in range(1, 6))
        for first, second in itertools.combinations(range(6), 2):
            error = 0.0005 * ((first + 2 * second) % 3 - 1) + ((first, second) in ((0, 1), (2, 3)))
            text += f"height-difference {first} {second} {second - first + error} 0.001\n"
        for mark, row in self.adjust(text, "--reject-outliers").items():
            self.assertAlmostEqual(float(row["z"]), int(mark), delta=0.001)
        rejected = {(row["from"], row["to"]) for row in self.rows("out/rejections.csv")}
        self.assertEqual(rejected, {("0", "1"), ("2", "3")})

    def test_readings_that_agree_exactly_keep_their_sigmas(self):
        text = "station A up=0 fixed\nstation B\nstation C\n" + "height-difference A B 1.234 0.001 group=a\n" * 2
        text += "".join(f"height-difference A C {value} 0.001 group=b\n" for value in (1, 1.002, 1.004))
        stations = self.adjust(text, "--variance-components")
        self.assertAlmostEqual(float(stations["B"]["sigma_up"]), 0.001 / 2**0.5, 7)
        self.assertAlmostEqual(float(stations["C"]["sigma_up"]), 0.002 / 3**0.5, 7)

    def test_of_two_fixed_stations_either_may_have_moved(self):
        text = "station A up=0 fixed\nstation B up=1.05 fixed\nstation C\n"
        text += "".join(f"height-difference {line} 0.001\n" for line in ("A B 1", "A C 2", "B C 1"))
        self.adjust(text, "--test-control")
        self.assertEqual([list(row.values()).count("moved") for row in self.rows("out/control.csv")], [1, 1])


if __name__ == "__main__":
    unittest.main()
