"""The models that archives need, each against a case computed by hand."""

import unittest

import numpy as np
from geodesy import AXIS, HEADER, SECOND, GeodesyTest, geocentric, local_axes, words
from program import ROOT

PLANE = "surface plane\nangles deg\nerrors a-priori\n"


class Models(GeodesyTest):
    def parameter(self, name):
        return self.values(name, "value", "r/parameters.csv")[0]

    def test_refraction_lifts_the_target_by_k_times_half_the_central_angle(self):
        # On the equator the verticals of two marks meet at the centre, and each sees the other below the horizon.
        text = f"{HEADER}station A 0 0 0 fixed\nstation B 0 0.1 0 fixed=north,east\n"
        zenith = 90 + 0.05 * (1 - 0.13)
        self.adjust(text + f"refraction k 0.13 fixed\nzenith A B {zenith} 1 refraction=k\n")
        self.assert_near(self.values("B", "h"), 0, 1e-5)
        self.adjust(text + f"zenith A B {zenith} 1\n")
        self.assert_near(self.values("B", "h"), 0.13 * AXIS * np.radians(0.1) ** 2 / 2, 1e-4)
        both = text + f"zenith A B {zenith} 1 group=g\nzenith B A {zenith} 1 group=g\n"
        self.adjust(both + "refraction k 0\ngroup g refraction=k\n")
        self.assert_near([self.parameter("k"), *self.values("B", "h")], [0.13, 0], 1e-5)
        self.adjust(both, "--refraction", "estimate")
        self.assert_near(self.parameter("refraction"), 0.13, 1e-5)

    def test_on_request_a_level_sight_on_the_plane_rises_with_the_curvature(self):
        text = f"{PLANE}station A 0 0 0 fixed\nstation B 1000 0 0 fixed=north,east\nzenith A B 90 1\n"
        rise = 1000**2 / (2 * 6371000)
        for more, options, expected in (
            ("", [], 0),
            ("curvature\n", [], rise),
            ("", ["--curvature", "--refraction", 0.2], 0.8 * rise),
        ):
            self.adjust(text + more, *options)
            self.assert_near(self.values("B", "z"), expected, 1e-6)

    def test_a_group_of_vectors_has_a_scale_and_three_rotations(self):
        marks = {"A": (47, 8, 0), "B": (47.3, 8, 900), "C": (47, 8.4, 100), "D": (47.2, 8.3, 2000)}
        rotation = np.array([0.5, -0.3, 0.8])
        text = HEADER + "".join(f"station {n} {words(mark)}{' fixed' * (n != 'D')}\n" for n, mark in marks.items())
        for start, end in ("AB", "AC", "BC", "AD"):
            true = geocentric(*marks[end]) - geocentric(*marks[start])
            text += f"vector {start} {end} {words((1 + 2e-6) * (true - np.cross(rotation * SECOND, true)))} group=g\n"
        text += "group g transformation=t\n"
        self.adjust(text + "transformation t\n")
        self.assert_near([self.parameter(f"t.{name}") for name in ("scale", "rx", "ry", "rz")], [2, *rotation], 1e-5)
        self.assert_near(self.values("D"), geocentric(*marks["D"]), 1e-6)
        self.adjust(text + "transformation t lat=47 lon=8\n")
        self.assert_near([self.parameter(f"t.r{axis}") for axis in "xyz"], local_axes(47, 8) @ rotation, 1e-5)
        self.write("same.snet", text + "transformation t lat=47 lon=8 identity\n")
        self.struve("convert", "same.snet", "--out", "copy.snet")
        self.adjust(self.read("copy.snet"))
        self.assertEqual(self.summary("r")["unknowns"], 3)
        known = "".join(f"rotation {name} {value} fixed\n" for name, value in zip("abc", rotation))
        self.adjust(text + known + "scale-error s 2 fixed\ntransformation t scale=s rx=a ry=b rz=c\n")
        self.assertLess(self.summary("r")["vpv"], 1e-6)

    def test_settings_that_reach_no_observation_get_a_warning(self):
        text = "station A 0 0 0 fixed\nstation B 100 0 0 fixed=north,east\nzenith A B 100 group=g\n"
        text += "vector A B 100 0 0 group=v\nrefraction k 0.1 fixed\ntransformation t identity\ncurvature\n"
        for line, warning in (
            ("group G multiplier=3", "'G' has no observations"),
            ("group v refraction=k", "'v' has no zenith angles"),
            ("group g transformation=t", "'g' has no vectors"),
            ("group g vertical=2", "'g' has no vectors"),
        ):
            self.assertIn(warning, self.adjust(text + line))
        text += "group g multiplier=3 refraction=k\ngroup v vertical=2 transformation=t\n"
        self.assertNotIn("has no", self.adjust(text))
        self.assertIn("refraction has no effect", self.adjust(text.replace("curvature\n", "")))

    def test_horizontal_and_vertical_factors_on_gnss(self):
        text = f"{HEADER}station A 47 8 0 fixed\nstation B\nvector A B {words(local_axes(47, 8)[0])}"
        for rest, options in (
            (" 0.01 0.01 0.01 group=g\ngroup g horizontal=2 vertical=5\n", []),
            ("\n", ["--gnss-horizontal", 2, "--gnss-vertical", 5]),
        ):
            self.adjust(text + rest, *options)
            self.assert_near(self.values("B", "sigma_north sigma_east sigma_up"), [0.02, 0.02, 0.05], 1e-7)

    def test_horizontal_and_vertical_factors_and_a_group_are_estimated(self):
        # Between fixed stations the residuals are the errors, so each factor is their root mean square.
        axes = local_axes(47, 8)
        errors = np.random.default_rng(1).normal(size=(40, 3)) * [0.02, 0.02, 0.05]
        text = f"{HEADER}station A 47 8 0 fixed\nstation B 47 8 1 fixed\n"
        text += "".join(f"vector A B {words(axes.T @ (error + [0, 0, 1]))} .01 .01 .01 group=g\n" for error in errors)
        for line, parts in (("gnss-components", [errors[:, :2], errors[:, 2]]), ("group g estimate", [errors])):
            self.adjust(f"{text}{line}\n")
            factors = sorted(float(row["sigma_factor"]) for row in self.rows("r/variance_components.csv"))
            np.testing.assert_allclose(factors, [np.sqrt(np.mean(part**2)) / 0.01 for part in parts], rtol=1e-3)

    def test_levelling_is_weighted_by_length(self):
        text = f"{PLANE}station A height=0 fixed\nstation B\nheight-difference A B 1.000 0.002 length=1000\n"
        self.adjust(text + "height-difference A B 1.010 length=4000\ndefault height-difference 0.002\n")
        self.assert_near(self.values("B", "z sigma_z"), [1.002, 0.002 * np.sqrt(0.8)], 1e-7)

    def test_two_faces_give_their_mean_and_the_collimation(self):
        text = (
            f"{PLANE}station A 0 0 fixed\nstation B 100 0 fixed\nstation C 0 100\ndistance A C 100\ncollimation c 0\n"
        )
        rounds = "directions A collimation=c\n B 9.999\n C 99.999\n C 280.001{0}\n B 190.001{0}\nend\n"
        for face in (" face=2", ""):
            said = self.adjust(text + rounds.format(face))
            self.assertEqual("second face" in said, face == "")
            self.assert_near([*self.values("C", "x y"), self.parameter("c")], [0, 100, 3.6], 1e-6)
            self.assert_near(self.values("4", "observed", "r/observations.csv"), 280.001, 1e-9)

    def test_a_copy_keeps_every_model(self):
        sample = ROOT / "tests/fuzz/corpus/snet/archive"
        self.struve("adjust", sample, "--out", "r")
        self.struve("convert", sample, "--out", "copy.snet")
        self.struve("adjust", "copy.snet", "--out", "copy")
        self.assert_same_stations("copy", "r", 1e-6)
        self.assertAlmostEqual(self.summary("copy")["vpv"] / self.summary("r")["vpv"], 1, 6)
        self.assertEqual(list(self.table("copy/parameters.csv")), list(self.table("r/parameters.csv")))
        self.struve("convert", "copy.snet", "--out", "again.snet")
        self.assertEqual(*(self.read(name).count("=") for name in ("copy.snet", "again.snet")))


if __name__ == "__main__":
    unittest.main()
