import itertools
import math
import re
import unittest

from program import ROOT
from truth import SECOND, TruthTest, axes, cross, dot, geocentric, sexagesimal, sight, transformed, vector

POINTS = {
    "A": (-41.30, 174.70, 20),
    "B": (-41.27, 174.76, 310),
    "C": (-41.33, 174.79, 95),
    "D": (-41.35, 174.72, 420),
    "E": (-41.31, 174.75, 150),
}
LINES = list(itertools.permutations(POINTS, 2))
# From cs2cs, with the EPSG codes 2193, 27200, 2105 and 27213.
GRIDS = [
    ("NZTM", "1576041.15 6188574.24", (-34.4440659910, 172.7391939674)),
    ("NZMG", "2487100.638 6751049.719", (-34.4440663184, 172.7391937126)),
    ("EDENTM2000", "420000 770000", (-37.1498594385, 174.9893212557)),
    ("WELLTM1949", "300000 700000", (-41.3013196389, 174.7766231111)),
]


def numbers(values):
    return " ".join(f"{value:.7f}" for value in values)


def dms(degrees):
    whole, minutes, seconds = sexagesimal(degrees % 360, 5)
    return f"{whole} {minutes} {seconds / 1e5:.5f}"


def vectors(pairs):
    return "#gps_enu_error 3 3 6 mm\n#data gps no_heights\n" + "".join(
        f"{a} {b} {numbers(vector(POINTS[a], POINTS[b]))}\n" for a, b in pairs
    )


class Snap(TruthTest):
    def job(self, commands, data=None, exact="ABC", code=0, options=()):
        """The stations that are not exact start some metres off."""
        marks = "".join(
            f"{name} {point[0] + 2e-5 * (name not in exact):.10f} {point[1]} "
            f"{point[2] + 3 * (name not in exact)} {order} Mark {name}\n"
            for order, (name, point) in enumerate(POINTS.items())
        )
        self.write("marks.crd", "Marks\nITRF2008\noptions degrees ellipsoidal_heights station_orders\n" + marks)
        self.write("obs.dat", "Observations\n" + (data or vectors(LINES)))
        self.write("job.snp", f"title Test\ncoordinate_file marks\ndata_file OBS.DAT\n{commands}\n")
        return self.struve("adjust", "job.snp", *options, "--out", "out", code=code)

    def test_the_example_of_the_manual(self):
        script = re.search(r"(?s)```sh\n(.*?)```", (ROOT / "docs/formats/snap.md").read_text())[1]
        self.shell(script)
        self.assertEqual(self.summary("results")["redundancy"], 2)
        self.assertLess(self.summary("results")["sigma0"], 2)

    def test_terrestrial_parameters_are_recovered_with_their_signs(self):
        data = (
            "#ds_error 2 mm\n#zd_error 2 sec\n#az_error 1 sec\n#ha_error 1 sec\n#lv_error 1 mm\n#classification plan\n"
        )
        for a, b in LINES:
            length, azimuth, zenith = sight(POINTS[a], POINTS[b], 1.5, 1.75)
            apart = math.degrees(math.hypot(*cross(axes(*POINTS[a][:2])[2], axes(*POINTS[b][:2])[2])))
            line = f"{a} 1.5 {b} 1.75"
            data += (
                f"#data sd distance_scale_error\n{line} {length * (1 - 3e-6) * (1 + 12e-6):.7f} edm1\n"
                f"{line} {length * (1 - 3e-6):.7f} none\n"
                f"#data zd\n#refraction_coefficient default\n{line} {dms(zenith - 0.075 * apart)}\n"
                f"#refraction_coefficient noon\n{line} {dms(zenith - 0.11 * apart)}\n"
                f"#refraction_coefficient zero\n{line} {dms(zenith)}\n"
                f"#data az plan\n{line} {dms(azimuth + 7 / 3600)} {'old' + a}\n"
                f"#data lv\n{line} {POINTS[b][2] - POINTS[a][2] + 0.25}\n"
            )
        data += "#data ha dr\nE 1.5\n"
        for b in "ABCD":
            length, azimuth, _ = sight(POINTS["E"], POINTS[b], 1.5, 1.75)
            data += f"{b} 1.75 {dms(azimuth + 100)} {length * 1.0005:.7f}\n"
        self.job(
            "fix A B C\ndistance_scale_error calculate edm*\nreference_frame_scale_error 0 ?\n"
            "refraction_coefficient noon 0.05?\n"
            "bearing_orientation_error use plan\nbearing_orientation_error old* = olda\n"
            "bearing_orientation_error calculate olda",
            data,
        )
        self.assert_truth(POINTS, 2e-6)
        self.assertLess(self.summary("out")["vpv"], 1e-5)
        found = self.parameters()
        for name, value in {
            "scale:EDM1": 12,
            "scale": -3,
            "refraction:NOON": 0.11,
            "bearing:OLDA": 7,
            "ratio:1": 500,
        }.items():
            self.assertAlmostEqual(found[name], value, 3, name)
        self.assertEqual([name for name in found if name.startswith("bearing")], ["bearing:OLDA"])
        self.assert_copy_agrees("job.snp")

        self.job(
            "fix A B C\ndistance_scale_error edm1 12\nreference_frame_scale_error 3\nrefraction_coefficient n??n 0.11\n"
            "bearing_orientation_error use plan\nbearing_orientation_error * 7",
            data,
        )
        self.assertLess(self.summary("out")["vpv"], 1e-5)

    def test_a_frame_with_rates_in_the_form_of_the_iers(self):
        data = "#gx_enu_error 2 2 5 mm\n#gps_enu_error 2 2 5 mm\n#reference_frame igs\n"
        for date, years in (("1 Jan 2004", -6), ("2020-01-01", 10)):

            def moved(x, shift):
                return numbers(transformed(x, 0.002 + 0.001 * years, [-0.003, 0.004, -0.005 - 0.002 * years], shift))

            data += f"#date {date}\n#data gx no_heights\n"
            data += "".join(
                f"{name} {moved(geocentric(POINTS[name]), [0.01 + 0.005 * years, -0.02, 0.03])}\n" for name in "AB"
            )
            data += "#data gb no_heights\n" + "".join(
                f"{a} {b} {moved(vector(POINTS[a], POINTS[b]), [0, 0, 0])}\n" for a, b in LINES
            )
        commands = "reference_frame IGS IERS_ETSR 2010.0 10 -20 30 2 3 -4 5  5 0 0 1 0 0 2"
        self.job(commands, data, exact="")
        self.assert_truth(POINTS, 2e-6)
        self.assert_copy_agrees("job.snp")
        self.assertIn("needs a date", self.job(commands, data.replace("2020-01-01", "unknown"), code=2))

    def test_a_topocentric_frame_is_calculated(self):
        north, east, up = axes(-41.3, 174.75)
        seconds = [dot((1, 2, 3), parts) for parts in zip(east, north, up)]
        data = "#gps_enu_error 2 2 5 mm\n#data gb no_heights\n"
        data += "".join(f"{a} {b} {numbers(transformed(vector(POINTS[a], POINTS[b]), 4, seconds))}\n" for a, b in LINES)
        self.job(
            "fix A B C\ntopocentre -41.3 174.75\nreference_frame gps topocentric calculate scale rotation translation",
            data,
        )
        self.assert_truth(POINTS, 2e-6)
        self.assertEqual(
            {name: round(value, 3) for name, value in self.parameters().items()},
            {"GPS:scale": 4, "GPS:rotation-east": 1, "GPS:rotation-north": 2, "GPS:rotation-up": 3},
        )

    def test_seven_parameters_from_the_positions_of_a_small_network(self):
        small = {
            name: (-41.3 + (a + 41.3) / 20, 174.75 + (b - 174.75) / 20, h / 10) for name, (a, b, h) in POINTS.items()
        }
        self.write(
            "marks.crd",
            "Marks\nITRF2008_XYZ\nno_geoid\n"
            + "".join(f"{name} {numbers(geocentric(point))}\n" for name, point in small.items()),
        )
        self.write(
            "obs.dat",
            "Positions\n#gx_enu_error 2 2 5 mm\n#data gx no_heights\n"
            + "".join(
                f"{name} {numbers(transformed(geocentric(point), 4, [1, 2, 3], [5, 6, 7]))}\n"
                for name, point in small.items()
            ),
        )
        self.write(
            "job.snp",
            "coordinate_file marks.crd\ndata_file obs.dat\nfix all\n"
            "reference_frame gps calculate scale rotation translation\n",
        )
        self.struve("adjust", "job.snp", "--out", "out")
        self.assertEqual([round(value, 1) for value in self.parameters().values()], [4, 1, 5, 2, 6, 3, 7])

    def test_lists_choose_stations(self):
        self.write("held.stl", "b ! a comment\nd\n")
        for listed, expected in {
            "a": "A",
            "b-d": "BCD",
            "order=0/4": "AE",
            "all except a c": "BDE",
            "@held": "BD",
            "? and order=2": "C",
            "a b &\n c\nfree b": "AC",
            "ignore_missing x a": "A",
        }.items():
            with self.subTest(listed):
                self.job(f"fix {listed}", exact="ABCDE")
                self.assertEqual(
                    "".join(row["id"] for row in self.rows("out/stations.csv") if row["status"] == "fixed"), expected
                )

    def test_floated_stations_are_observed_where_the_job_says_so(self):
        self.job("horizontal_float_error 0.02\nvertical_float_error 0.05\nfloat A")
        first = self.rows("out/stations.csv")[0]
        self.assertEqual(
            [round(float(first[f"sigma_{axis}"]), 6) for axis in ("north", "east", "up")], [0.02, 0.02, 0.05]
        )
        self.assertEqual(self.column("observations", "type")[-3:], ["latitude", "longitude", "ellipsoidal-height"])
        self.assertIn("job.snp:6", self.job("float a\nvertical_float_error 1e-40\nfloat vertical b", code=2))

    def test_observations_are_chosen_and_reweighted(self):
        data = vectors(zip("AAAA", "BCDE")) + "#lv_error 10 mm\n#classification crew\n#data lv crew id no_heights\n"
        data += "#date 2001-01-01\nA B 290 x 1\nA C 75 y 2\n"
        data += "#date 2005-01-01\nA D 400 x 3\nA E *130 y 4\nB C -215 zed 5\nD E -270 y 6\n"
        self.job(
            "fix A\nreweight_observations 2 crew=x\nreweight_observations 3 data_type=lv after 2003-01-01 crew=x/z*\n"
            "classification crew y error_factor 5\nreject_observations data_type=LV between_stations d e end_stations",
            data,
        )
        levelled = [
            (row["key"], round(float(row["sigma"]), 6), row["status"]) for row in self.rows("out/observations.csv")[12:]
        ]
        self.assertEqual(
            levelled,
            [
                ("1", 0.02, "used"),
                ("2", 0.05, "used"),
                ("3", 0.06, "used"),
                ("4", 0.05, "ignored"),
                ("5", 0.03, "used"),
                ("6", 0.05, "ignored"),
            ],
        )
        self.assert_copy_agrees("job.snp")

    def test_default_errors(self):
        length, azimuth, zenith = sight(POINTS["A"], POINTS["B"])
        rules = "#ds_error 3 mm 2 ppm\n#az_error 2 sec 50 mm\n#zd_error 1 sec 20 mmh 40 mmv\n#deg_angles\n"
        self.job("fix A", vectors(LINES) + f"{rules}#data sd az zd no_heights\nA B {length} {azimuth} {zenith}\n")
        sine, cosine = math.sin(math.radians(zenith)), math.cos(math.radians(zenith))
        expected = [
            math.hypot(0.003, 2e-6 * length),
            math.hypot(2, 0.05 / (length * sine) / SECOND),
            math.hypot(1, 0.02 * cosine / length / SECOND, 0.04 * sine / length / SECOND),
        ]
        for found, sigma in zip(self.column("observations", "sigma")[-3:], expected):
            self.assertAlmostEqual(float(found) / sigma, 1, 5)

    def test_modes(self):
        for mode, unknowns in {
            "3d": 12,
            "2d adjustment": 8,
            "1d": 4,
            "data_check": 0,
            "network_analysis": 12,
            "free_net_adjustment": 15,
        }.items():
            with self.subTest(mode):
                self.job(f"mode {mode}\nfix A", exact="ABCDE", options=["--design"] * (mode == "network_analysis"))
                summary = self.summary("out")
                self.assertEqual(summary["redundancy"], 3 * len(LINES) - min(unknowns, 12))
                self.assertEqual(summary["defect"], max(unknowns - 12, 0))

    def test_a_station_with_too_few_observations_is_dropped_unless_it_is_held(self):
        data = vectors(zip("AAA", "BCD")) + "#lv_error 1 mm\n#data lv no_heights\nA E 130\n"
        self.assertRegex(self.job("fix A", data), "left out.*: E")
        self.assertEqual(self.column("observations", "status")[-1], "ignored")
        self.job("fix automatically all\nfix A", data)
        self.assertAlmostEqual(float(self.column("stations", "h")[-1]), 150, 6)

    def test_an_unknown_that_only_rejected_observations_have_does_no_harm(self):
        data = (
            vectors(LINES)
            + "#ds_error 1 mm\n#data sd distance_scale_error no_heights\nA B *6000 edm\n#data dr no_heights\n"
            "*A\nB 1\nC 2\n"
        )
        self.job("fix A\ndistance_scale_error calculate edm", data)
        self.assert_truth(POINTS, 2e-6)

    def test_grids_agree_with_proj(self):
        for system, grid, expected in GRIDS:
            with self.subTest(system):
                self.write("marks.crd", f"Marks\n{system}\nno_geoid\nA {grid} 0\n")
                self.write("obs.dat", "Heights\n#data eh error no_heights\nA 0 1\n")
                self.write(
                    "job.snp", "coordinate_file marks.crd\ndeformation none\ndata_file obs.dat\nfix horizontal all\n"
                )
                self.struve("adjust", "job.snp", "--out", "out")
                found = [float(self.column("stations", name)[0]) for name in ("lat", "lon")]
                self.assertLess(math.dist(found, expected), 1e-8)

    def test_tables_by_their_definitions(self):
        self.write(
            "marks.csv",
            "code,latitude,longitude,height,crdsys,colour\n"
            + "".join(f"{name},{a},{b},{h},ITRF2008,red\n" for name, (a, b, h) in POINTS.items()),
        )
        self.write("runs.csv", "From Mark;To;Rise;Class;Remark\nA;B;290.002;1;windy\nB;A;-290.005;2;\nA;C;;1;\n")
        self.write(
            "runs.dtf",
            "format csv delimiter=; header=Y\nlookup sigma\n1 0.001\ndefault 0.002\nend_lookup\nobservation\n"
            "type $type\n"
            "instrument_station @from_mark\ntarget_station @to\nvalue @rise\nerror sigma(@class)\n"
            "ignore_missing_observations\nend_observation\n",
        )
        self.write(
            "job.snp",
            "coordinate_file marks.csv csv\ndata_file runs.csv csv format=runs type=LV spare=1\nmode 1d\nfix A\n",
        )
        said = self.struve("adjust", "job.snp", "--out", "out")
        self.assertAlmostEqual(float(self.column("stations", "h")[1]), 310.0026, 6)
        for pattern in (r"marks.csv:2: .*colour.* not used", r"runs.csv:2: .*remark.* not used", "job.snp:2: .*spare"):
            self.assertRegex(said, pattern)
        self.write("runs.csv", "From Mark\tTo\tRise\tClass\r\nA\tB\t290,25\t1\r\nA\tX\t1\t1\r\n")
        self.assertIn("runs.csv:3: station 'X'", self.struve("adjust", "job.snp", "--out", "out", code=2))
        self.write("runs.csv", "From Mark;To;Fall;Class\nA;B;290;1\n")
        self.assertRegex(
            self.struve("adjust", "job.snp", "--out", "out", code=2), "runs.csv:1: .*needs the column rise.*fall"
        )

    def test_what_has_no_effect_is_reported(self):
        for command, pattern in {
            "reject_observations crew=x": "chooses no observation",
            "distance_scale_error calculate edm": "no observation has.*EDM",
            "reference_frame itrf scale 1": "no observation has.*ITRF",
            "float q*": "matches no station",
            "data_file obs.dat": "count twice",
        }.items():
            with self.subTest(command):
                self.assertRegex(self.job(f"fix A\n{command}"), f"job.snp:5: .*{pattern}")
        self.assertNotIn("job.snp:", self.job("fix A\nlist residuals\nmax_iterations 9\noutput_csv all"))

    def test_faults_have_their_file_and_line(self):
        self.write("one.snp", "! first\ninclude two\n")
        self.write("two.snp", "include one.snp\n")
        for command, pattern in {
            "data_file gone.dat": "job.snp:4: .*gone.dat.* not found",
            "include one": "two.snp:1: .*loop",
            "include job": "job.snp:4: .*loop",
            "recode A to B": "job.snp:4: .*recode.*not supported",
            "fixx A": "job.snp:4: .*did you mean fix",
            "fix Z": "job.snp:4: station Z",
            "deformation velocity grid": "job.snp:4: .*deformation",
            "geoid nzgeoid09": "job.snp:4: .*--geoid",
            "reference_frame gps calculate scale_rate": "job.snp:4: .*not supported",
        }.items():
            with self.subTest(command):
                self.assertRegex(self.job(command, code=2), pattern)
        for data, pattern in {
            "#data sd no_heights\nA B 10": "3: .*no #ds_error",
            "#data sd error no_heights\nA Z 10 1": "3: .*Z",
            "#data xx": "2: ",
            "#data sd error no_heights\nA B 10 1 7": "3: .*7",
            "#data az error no_heights\nA B 10 61 0 1": "3: .*minutes",
            "#systematic_error x": "2: .*not supported",
            "#data gb error grouped no_heights\nA\nB 1 2 3\n#end_set\n1 0 1": "6: .*needs 6",
        }.items():
            with self.subTest(data):
                self.assertRegex(self.job("fix A", data + "\n", code=2), "obs.dat:" + pattern)
        self.assertFalse((self.here / "out").exists())
        for part in ("marks.crd", "obs.dat"):
            self.assertIn("command file", self.struve("adjust", part, code=2))

    def test_convert_refuses_a_name_that_promises_another_format(self):
        self.job("fix A")
        for name in ("copy.csv", "copy.XML", "copy.snp", "bfile", "copy.snet.gz"):
            self.assertIn("promises another", self.struve("convert", "job.snp", "--out", name, code=2))
            self.assertFalse((self.here / name).exists())


if __name__ == "__main__":
    unittest.main()
