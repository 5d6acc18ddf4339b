import itertools
import math
import re
import unittest

from program import ROOT
from truth import TruthTest, axes, dot, sexagesimal, sight, transformed, vector

POINTS = {
    "0001": (39.00, -77.00, 100),
    "0002": (39.03, -76.95, 310),
    "0030": (38.97, -76.93, 95),
    "0400": (38.96, -77.01, 220),
    "9999": (39.00, -76.97, 150),
}
LINES = list(itertools.permutations(POINTS, 2))
GEOID, XI, ETA = -32, 4, -6


def card(*fields):
    """From columns and the texts that start there."""
    line = ""
    for column, text in sorted(zip(fields[::2], fields[1::2])):
        line = line.ljust(column - 1) + str(text)
    return line + "\n"


def angle(degrees, decimals, width=3):
    whole, minutes, seconds = sexagesimal(degrees, decimals)
    return f"{whole:0{width}}{minutes:02}{seconds:0{2 + decimals}}"


def position(point):
    return f"{angle(point[0], 5, 2)}N{angle(point[1], 5)}W"


def held(*names):
    return "".join(
        card(1, "CC", 11, name, 45, position(POINTS[name]), 70, f"{1000 * POINTS[name][2]:7}E") for name in names
    )


def stations(off=("0400", "9999")):
    return "".join(
        card(7, "*80*" + name, 15, f"MARK {name}", 45, position((a + 1e-5 * (name in off), b)), 70, "999999")
        + card(7, "*85*" + name, 63, f"{100 * XI:5}N", 72, f"{-100 * ETA:5}W")
        + card(7, "*86*" + name, 17, f"{1000 * (h - GEOID + (name in off)):7}", 36, f"{1000 * GEOID:7}")
        for name, (a, b, h) in POINTS.items()
    )


def session(pairs, change=lambda x: x, date="20200601", frame="", project="", matrix=""):
    lines = [
        card(1, f"C{a}{b}" + "".join(f"{round(1e4 * part):11}   50" for part in change(vector(POINTS[a], POINTS[b]))))
        for a, b in pairs
    ]
    return card(1, f"B{date}0000{date}2359{len(lines):2}", 52, f"{frame:2}", 91, project) + "".join(lines) + matrix


def seen(a, b):
    return sight(POINTS[a], POINTS[b], xi=XI, eta=ETA)


class Bluebook(TruthTest):
    def project(self, options, observations="", sessions="", marks=None, code=0):
        self.write("a", options + "MM3N\n")
        self.write(
            "b", "000010*AA*HZTLOBS\n000020*12*199901200112\n" + observations + (marks or stations()) + "999999*AA*\n"
        )
        self.write("g", "AAA\n" + sessions)
        self.inputs = ["g", "a", "b"] if sessions else ["a", "b"]
        return self.struve("adjust", *self.inputs, "--out", "out", code=code)

    def test_the_example_of_the_manual(self):
        said = self.shell(re.search(r"(?s)```sh\n(.*?)```", (ROOT / "docs/formats/bluebook.md").read_text())[1])
        self.assertNotRegex(said, "warning:")
        self.assertEqual(self.summary("results")["redundancy"], 1)
        self.assertLess(self.summary("results")["sigma0"], 2)

    def test_every_terrestrial_record_and_its_unknowns(self):
        records = []
        for a, b in LINES:
            length, azimuth, zenith = seen(a, b)
            bent = zenith - math.degrees(2e-8 * length * math.sin(math.radians(zenith)))
            laplace = azimuth - ETA / 3600 * math.tan(math.radians(POINTS[a][0]))
            records += [
                card(7, f"*22*{a}01", 51, b, 64, angle((azimuth + 40) % 360, 2), 77, "  10"),
                card(7, f"*40*{a}", 51, b, 64, angle(bent, 1) + "Z"),
                card(7, f"*52*{a}", 35, "990601", 46, b, 64, f"{round(1e4 * length * (1 - 500e-8)):9}X", 77, "  10"),
                card(7, f"*54*{a}", 35, "010601", 46, b, 64, f"{length:10.3f}X"),
                card(7, f"*60*{a}", 15, f"{-10 * ETA:4}W", 51, b, 64, angle((laplace + 180) % 360, 1) + "S"),
            ]
        turned = angle((seen("0001", "0030")[1] - seen("0001", "0002")[1]) % 360, 1)
        records += [card(7, "*30*0001", 51, "0002", 64, turned[:digits], 72, "0030") for digits in (8, 6, 5)]
        self.project(held("0001", "0002", "0030") + "SS40\nSS52199901010000Z199912312359Z\n", "".join(records))
        self.assert_truth(POINTS, 1e-3)  # the zenith angles have only tenths of seconds
        rows = self.rows("out/observations.csv")
        self.assertLess(
            max(
                abs(float(row["residual"]))
                for row in rows
                if row["type"] in ("direction", "zenith", "astronomic-azimuth")
            ),
            0.08,
        )
        self.assertEqual(
            [round(float(row["sigma"]), 6) for row in rows[9:14] + rows[-3:]], [0.1, 5, 0.001, 0.5, 5, 5, 10, 60]
        )
        self.assertAlmostEqual(self.parameters()["SS52199901010000Z199912312359Z"], -5, delta=0.01)
        self.assertAlmostEqual(self.parameters()["SS40"], 2 * 6371000 * 2e-8, delta=1e-3)
        self.assertEqual(self.summary("out")["unknowns"], 15 + 5 + 2)
        self.assert_copy_agrees(*self.inputs)

    def test_vectors_are_turned_into_nad_83(self):
        years = 2020.5 - 2010
        seconds = [
            -1e-3 * (value + years * rate)
            for value, rate in ((26.78150, 0.06669), (-0.42078, -0.75749), (10.93254, -0.05129))
        ]
        self.project(
            held("0001"),
            sessions=session(LINES, lambda x: transformed(x, 0, seconds), frame=33)
            + session(LINES, lambda x: transformed(x, -0.2263, [0, 0, 0.554]), frame=1),
        )
        self.assert_truth(POINTS, 6e-5)
        self.assert_copy_agrees(*self.inputs)

    def test_the_scale_and_rotations_of_vectors(self):
        middle = [sum(point[axis] for point in POINTS.values()) / 5 for axis in (0, 1)]
        seconds = [dot((1, 2, 3), parts) for parts in zip(*axes(*middle))]
        sessions = session(LINES, lambda x: transformed(x, 4, seconds))
        self.project(held("0001", "0002", "0030") + "RR\nSS25\n", sessions=sessions)
        self.assertEqual(
            {name: round(value, 1) for name, value in self.parameters().items()},
            {"SS25": 4, "RR:north": 1, "RR:east": 2, "RR:up": 3},
        )
        self.assert_copy_agrees(*self.inputs)
        self.project(
            held("0001") + card(1, "SS25", 31, " -400   10"),
            sessions=session(LINES, lambda x: transformed(x, 4, [0, 0, 0])),
        )
        self.assert_truth(POINTS, 6e-5)
        self.assertAlmostEqual(float(self.column("parameters", "sigma")[0]), 0.1, 6)

    def test_the_weights_of_sessions(self):
        def errors(options, **how):
            self.project(held("0001") + options, sessions=session([("0001", "0002")], **how))
            row = next(row for row in self.rows("out/stations.csv") if row["id"] == "0002")
            return [float(row[f"sigma_{axis}"]) for axis in ("north", "east", "up")]

        def check(found, expected):
            for one, other in zip(found, expected):
                self.assertAlmostEqual(one, math.hypot(other, 1e-4), delta=2e-6)

        scalings = card(1, "VS   2.000    3000") + card(1, "VS   4.000   5.000", 20, "GPS1")
        check(errors(scalings), (0.01, 0.01, 0.015))
        check(errors(scalings, project="GPS1"), (0.02, 0.02, 0.025))
        check(errors(card(1, "VV25", 31, "  900Y")), (0.015, 0.015, 0.015))
        expected = [0.005 * math.sqrt(1 + x * y - 0.8 * y * z) for x, y, z in axes(*POINTS["0002"][:2])]
        check(errors("", matrix="D  1  2  5000000  3  2 -4000000\n"), expected)
        check(errors("", matrix="E  1  2        1250  2  3       -1000\n"), expected)

    def test_a_rejected_vector_keeps_its_rows_in_the_matrix_of_its_session(self):
        star = [("0001", name) for name in ("0002", "0030", "0400")]
        lines = session(star, matrix="D  1  4  9900000  4  7  9900000  1  7 -5000000\n").splitlines(keepends=True)
        lines[2] = lines[2].rstrip() + "R\n"
        self.project(held("0001", "0002"), sessions="".join(lines))
        self.assertEqual(self.column("observations", "status")[:9], 3 * ["used"] + 3 * ["ignored"] + 3 * ["used"])
        row = next(row for row in self.rows("out/stations.csv") if row["id"] == "0400")
        self.assertAlmostEqual(float(row["sigma_x"]), 0.005 * math.sqrt(0.75), delta=1e-5)

    def test_the_variance_of_one_type_is_estimated(self):
        """Four distances between held stations err by 6 mm, and claim 2 mm. The vector keeps its weight."""
        length = seen("0001", "0002")[0]
        records = "".join(
            card(7, "*52*0001", 46, "0002", 64, f"{length + error:9.4f}X", 77, "  20") for error in 2 * (0.006, -0.006)
        )
        self.project(held("0001", "0002") + "VV52\n", records, session([("0001", "0030")]))
        sigmas = {row["type"]: float(row["sigma"]) for row in self.rows("out/observations.csv")}
        self.assertAlmostEqual(sigmas["slope-distance"], 0.006, delta=1e-4)
        self.assertAlmostEqual(sigmas["dx"], 0.005, 9)
        self.assert_copy_agrees(*self.inputs)

    def test_constraints_on_lines(self):
        length, azimuth, zenith = seen("0001", "9999")
        marks = stations(off=["9999"])
        self.project(
            held("0001")
            + card(1, "CA00019999", 14, angle(azimuth, 2))
            + card(1, "CZ00019999", 14, angle(zenith, 2))
            + card(1, f"CD00019999{length:12.4f}")
            + "CA00010002\nCD00010002\nCH00010002\nCA00010030\nCZ00010030\nCD00010030\nCD00010400\n"
            + card(1, "CC", 11, "0400", 45, position(POINTS["0400"]), 70, f"{1000 * (220 - GEOID):7}"),
            marks=marks,
        )
        self.assert_truth(POINTS, 2e-4)
        self.assertEqual(self.summary("out")["redundancy"], 1)

    def test_dimensions_and_dropped_types(self):
        zenith = card(7, "*40*0001", 51, "0002", 64, angle(seen("0001", "0002")[2], 1))
        azimuth = card(7, "*60*0001", 51, "0002", 64, angle(seen("0001", "0002")[1], 1))
        for options, unknowns, ignored in (
            ("DD3\n", 15, []),
            ("DD2\n", 10, ["ellipsoidal-height", "zenith"]),
            ("BB    X\n", 15, ["astronomic-azimuth"]),
            ("DD1\n", 5, ["latitude", "longitude", "astronomic-azimuth"]),
        ):
            with self.subTest(options):
                self.project(held("0001") + options, zenith + azimuth, session(LINES), stations(off=()))
                self.assertEqual(self.summary("out")["unknowns"], unknowns)
                self.assertEqual(
                    [row["type"] for row in self.rows("out/observations.csv") if row["status"] != "used"], ignored
                )

    def test_a_name_beyond_ascii_shifts_no_column(self):
        for name in ("CAÑÓN 002", "CAÑÓN 0"):  # nine characters, and nine bytes
            self.project(held("0001"), sessions=session(LINES[:1]), marks=stations().replace("MARK 0002", name))
            self.assertIn(name, self.column("stations", "description"))

    def test_what_is_not_used_is_reported(self):
        distance = card(7, "*52*0001", 46, "0002", 64, f"{seen('0001', '0002')[0]:9.4f}X")
        for options, records, pattern in (
            ("", card(7, "*45*0001"), r"b:3: .*\*45\*"),
            ("", distance.replace("X", "E"), "b:3: .*code of a distance"),
            ("", card(7, "*82*0007") + distance.replace("0002", "0007"), "b:4: .*reference mark"),
            ("", distance.rstrip() + "   50\n", "b:3: .*blank end"),
            ("", distance.rstrip().ljust(81) + "x\n", "b:3: .*outside"),
            ("", card(7, "*13*", 51, "6378206400"), "b:3: .*ellipsoid"),
            ("SS52\n", "", "SS52 applies to no"),
            (card(1, "VS   2.000   3.000 GPS7"), "", "GPS7"),
            ("DD3   x\n", "", "a:2: .*outside"),
        ):
            with self.subTest(pattern):
                self.assertRegex(self.project(held("0001") + options, records, session(LINES)), pattern)
        self.write("b", self.read("b").removesuffix("999999*AA*\n"))
        self.assertIn("cut off", self.struve("adjust", "a", "b", "g", "--out", "out"))

    def test_faults_have_their_file_and_line(self):
        good = session(LINES[:2])
        for options, records, sessions, pattern in (
            ("DD2.5\n", "", good, "a:2: DD2.5.*not supported"),
            ("CP00010002\n", "", good, "a:2: .*CP.*not supported"),
            ("ZZ1\n", "", good, "a:2: .*ZZ"),
            ("SS20\n", "", good, "a:2: .*type 20"),
            (held("0002").replace("0002", "0003", 1), "", good, r"a:2: station 0003 has no \*80\*"),
            ("", card(7, "*52*0001", 46, "0002", 64, " 12 45678"), good, "b:3: .*columns 64-72"),
            ("", card(7, "*60*0001", 51, "0002", 64, "01275000"), good, "b:3: .*minutes"),
            ("", card(8, "*52*0001"), good, "b:3: columns 7-10"),
            ("", stations().splitlines()[0] + "\n", good, "b:4: .*already"),
            ("SS52199901010000Z\n", card(7, "*52*0001", 46, "0002", 64, " 12345678"), good, "b:3: .*needs a date"),
            ("", "", good[: good.rindex("C")], "g:2: .*2 vectors, and has 1"),
            ("", "", good + "D  1  7  5000000\n", "g:5: .*6 components"),
            ("", "", good + "D  1  2 15000000\n", "g:2: .*not positive definite"),
            ("", "", session(LINES[:2], frame=77), "g:2: .*frame 77"),
            ("", "", good + "D  1  2  5000000\nE  1  3         100\n", "g:6: .*not both"),
        ):
            with self.subTest(pattern):
                self.assertRegex(self.project(held("0001") + options, records, sessions, code=2), pattern)
        self.assertIn("needs the B-file", self.struve("adjust", "a", "g", code=2))


if __name__ == "__main__":
    unittest.main()
