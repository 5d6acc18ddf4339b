import os
import re
import shutil
import unittest

import numpy as np
from geodesy import HEADER, SECOND, GeodesyTest, geocentric, words
from program import ROOT, STRUVE

MELBOURNE, ZIMMERWALD = geocentric(-37.8, 145, 50), geocentric(46.877, 7.465, 950)
# Radians a year, from EPSG:8049 and from ITRF2014's plate motion model.
AUSTRALIA = np.array([1.50379, 1.18346, 1.20716]) * SECOND / 1000
EURASIA = np.array([-0.085, -0.531, 0.770]) * SECOND / 1000
VECTOR = np.array([30e3, 50e3, 10e3])
SIGMAS = "0.001 0.001 0.001"


def pair(place, dating, far_dating=None):
    """A position, and a vector from it to a station that has no coordinates."""
    return (
        f"{HEADER}station A\nstation B\nposition A {words(place)} {SIGMAS} {dating}\n"
        f"vector A B {words(VECTOR)} {SIGMAS} {far_dating or dating}\n"
    )


class Frames(GeodesyTest):
    def operations(self):
        return {operation["name"]: operation["records"] for operation in self.summary("r")["operations"]}

    def test_each_record_is_transformed_at_its_own_epoch(self):
        text = pair(MELBOURNE, "frame=IGb14 epoch=2010.0", "frame=ITRF2014 epoch=2000.0")
        for frame in ("GDA2020", "gda2020", "EPSG:7842", "EPSG:7844"):
            self.adjust(text, "--frame", frame)
            self.assert_near(self.values("A"), MELBOURNE + 10 * np.cross(AUSTRALIA, MELBOURNE), 1e-6)
            self.assert_near(self.values("B") - self.values("A"), VECTOR + 20 * np.cross(AUSTRALIA, VECTOR), 1e-6)
            self.assertEqual(self.operations(), {"ITRF2014 to GDA2020 (1)": 2})
            self.assertEqual(self.summary("r")["frame"], "GDA2020")
        self.assertIn("ITRF2014 to GDA2020", self.read("r/report.txt"))

    def test_seven_parameters_need_no_epoch_and_change_heights_too(self):
        shift, rotation = np.array([0.06155, -0.01087, -0.04019]), np.array([39.4924, 32.7221, 32.8979]) * SECOND / 1000
        self.adjust(pair(MELBOURNE, "frame=GDA94"), "--frame", "GDA2020")
        for name, place in (("A", MELBOURNE), ("B", MELBOURNE + VECTOR)):
            self.assert_near(self.values(name), shift + (1 - 9.994e-9) * place + np.cross(rotation, place), 1e-6)
        self.assertEqual(self.operations(), {"GDA94 to GDA2020 (1)": 2})

    def test_without_a_frame_nothing_moves_and_a_copy_keeps_the_datings(self):
        said = self.adjust(pair(MELBOURNE, "frame=ITRF2014 epoch=2010.0", "frame=ITRF2008 epoch=2000-03-01"))
        self.assert_near(self.values("B"), MELBOURNE + VECTOR, 1e-6)
        self.assertIn("frames ITRF2014, ITRF2008", said)
        self.assertIn("epochs from 2000-03-01 to 2010.0", said)
        self.struve("convert", "net.snet", "--out", "copy.snet")
        self.struve("convert", "net.snet", "--out", "moved.snet", "--frame", "GDA2020")
        for name in ("net", "copy", "moved"):
            self.struve("adjust", f"{name}.snet", "--frame", "GDA2020", "--out", name)
            self.assert_same_stations(name, "net", 1e-6)

    def test_time_passes_by_a_velocity_or_with_a_plate(self):
        text = pair(ZIMMERWALD, "frame=ITRF2014 epoch=2010.0")
        self.assertIn("--plate", self.adjust(text, "--epoch", "2020.0", code=2))
        self.adjust(text, "--epoch", "2020.0", "--plate", "eurasia")
        self.assert_near(self.values("B"), ZIMMERWALD + VECTOR + 10 * np.cross(EURASIA, ZIMMERWALD + VECTOR), 1e-6)
        self.adjust(text + "velocity B 0.01 0.02 -0.03\n", "--epoch", "2020.0", "--plate", "EURA")
        self.assert_near(self.values("A"), ZIMMERWALD + 10 * np.cross(EURASIA, ZIMMERWALD), 1e-6)
        self.assert_near(self.values("B"), ZIMMERWALD + VECTOR + [0.1, 0.2, -0.3], 1e-6)
        self.assertEqual(sorted(self.operations().values()), [1, 2])

    def test_velocities_without_a_frame_or_in_dispute_get_a_warning(self):
        text = pair(MELBOURNE, "frame=ITRF2014 epoch=2010.0") + f"velocity A {words(np.cross(AUSTRALIA, MELBOURNE))}\n"
        options = ["--frame", "GDA2020", "--epoch", "2020.0"]
        self.assertIn("velocities name no frame, and are taken to be in GDA2020: A", self.adjust(text, *options))
        self.assertNotIn("velocities", self.adjust(text + "frame ITRF2014\n", *options))
        said = self.adjust(text + "frame ITRF2014\nvelocity A 0 0 0\n", *options)
        self.assertIn("velocities that differ", said)
        self.assert_near(self.values("A"), MELBOURNE + 10 * np.cross(AUSTRALIA, MELBOURNE), 1e-6)

    def test_a_solution_with_spans_is_the_datum_of_the_next(self):
        spans = " A     A    1 P 00:000:00000 12:100:00000 P\n A     A    2 P 12:100:00000 00:000:00000 P\n"
        self.write("breaks.snx", f"+SOLUTION/DISCONTINUITY\n{spans}-SOLUTION/DISCONTINUITY\n")
        self.adjust(pair(MELBOURNE, "epoch=2015.0"), "--discontinuities", "breaks.snx", "--sinex", "all")
        (self.here / "r/solution.snx").rename(self.here / "datum.snx")
        text = f"{HEADER}include datum.snx\nstation C\nvector A C {words(2 * VECTOR)} date=2019.0\n"
        text += f"vector A C {words(2 * VECTOR + 0.1)} date=2005.0\n"
        self.adjust(text + "station A\n", "--discontinuities", "breaks.snx")
        self.assertEqual(set(self.table()), {"A_1900001", "A_2012100", "B", "C"})
        self.assert_near(self.values("C"), MELBOURNE + 2 * VECTOR, 1e-6)
        self.assert_near(self.values("A_1900001"), MELBOURNE - 0.1, 1e-6)
        said = self.adjust(text + "station A -37.8 145 50 fixed\n", "--discontinuities", "breaks.snx", code=2)
        self.assertIn("second station A_2012100", said)

    def test_fixed_coordinates_move_too(self):
        station = f"{HEADER}station A -37.8 145 50 fixed frame=GDA2020\nstation B\nvector A B 1 2 3\n"
        self.adjust(station, "--frame", "ITRF2014", "--epoch", "2030.0")
        self.assert_near(self.values("A"), MELBOURNE + 10 * np.cross(AUSTRALIA, MELBOURNE), 1e-6)

    def test_what_proj_would_guess_is_refused(self):
        for place, dating, options, cause in (
            (ZIMMERWALD, "frame=ITRF2014 epoch=2015.0", "--frame SWEREF99", "ballpark"),
            (MELBOURNE, "frame=ITRF2014 epoch=2015.0", "--frame NZGD2000", "no published operation"),
            (ZIMMERWALD, "frame=ITRF2014 epoch=2015.0", "--frame ETRS89", "name the realisation"),
            (MELBOURNE, "frame=WGS84 epoch=2015.0", "--frame GDA2020", "name the realisation"),
            (MELBOURNE, "frame=ITRF2014", "--frame GDA2020", "net.snet:6: it has no epoch"),
            (MELBOURNE, "frame=ITRF2014", "--epoch 2020 --plate AUST", "it has no epoch"),
            (MELBOURNE, "frame=ITRF2014 epoch=0", "--frame GDA2020", "the epoch"),
            (MELBOURNE, "frame=ITRF2014 epoch=2015.0", "--epoch 0", "the epoch"),
            (ZIMMERWALD, "frame=ITRF2014 epoch=2015.0", "--frame GDA2020", "outside the area"),
            (MELBOURNE, "frame=ITRF2014 epoch=2015.0", "--frame ITRF2104", "knows no frame"),
            (MELBOURNE, "frame=GDA202 epoch=2015.0", "--frame GDA2020", "knows no frame"),
            (MELBOURNE, "frame=ITRF2014 epoch=2015.0", "--frame AGD66", "another ellipsoid"),
            (MELBOURNE, "frame=ITRF2014 epoch=2015.0", "--epoch 2020 --plate Mars", "is not one of ANTA"),
        ):
            with self.subTest(options):
                self.assertIn(cause, self.adjust(pair(place, dating), *options.split(), code=2))

    def test_discontinuities_split_terrestrial_observations_and_report_a_cut(self):
        spans = " P     A    1 P 00:000:00000 11:070:00000 P\n P     A    2 P 11:070:00000 00:000:00000 P\n"
        self.write("breaks.snx", f"+SOLUTION/DISCONTINUITY\n{spans}-SOLUTION/DISCONTINUITY\n")
        text = "angles deg\nstation A 0 0 fixed\nstation B 0 100 fixed\nstation P 100 0\n"
        for date, north in (("2005-01-01", 100), ("2015-01-01", 100.25)):
            angle = np.degrees(np.arctan2(100, north))
            text += f"distance A P {north} date={date}\nangle A P B 90 date={date}\n"
            text += f"directions P date={date}\n B 0\n A {angle:.12f}\nend\n"
        self.adjust(text, "--discontinuities", "breaks.snx")
        self.assertEqual(list(self.table()), ["A", "B", "P_1900001", "P_2011070"])
        self.assert_near([self.values(name, "x y") for name in list(self.table())[2:]], [[100, 0], [100.25, 0]], 1e-6)
        self.assertIn(
            "keep the plain id",
            self.adjust(text + "distance A P 100\nangle A P B 90\n", "--discontinuities", "breaks.snx"),
        )
        chain = "station A height=0 fixed\nstation P\nstation Q\n"
        chain += "height-difference A P 1 date=2005.0\nheight-difference P Q 1 date=2015.0\n"
        self.assertIn("cut 1 part off", self.adjust(chain, "--discontinuities", "breaks.snx", code=3))


class Jobs(GeodesyTest):
    def test_a_job_gives_files_their_settings_and_releases_control(self):
        (self.here / "archive [1]/gnss").mkdir(parents=True)
        self.write("archive [1]/marks.csv", "id,lat,lon,h,role\nA,-37.8,145,50,\nB,-37.7,145,50,fixed\n")
        for name in "ab":
            self.write(f"archive [1]/gnss/{name}.snet", f"# {name}\nvector A B {words(VECTOR)} {SIGMAS}\n")
        inner = "include marks.csv frame=GDA2020\ninclude gnss/*.snet frame=ITRF2014 epoch=2000.0 multiplier=3\n"
        self.write("archive [1]/all.snet", inner)
        job = (
            HEADER + 'include "archive [1]/all.snet" group=old multiplier=2\nrole B free\nrole A datum\nrole A fixed\n'
        )
        self.adjust(job, "--frame", "GDA2020")
        self.assert_near(self.values("B"), MELBOURNE + VECTOR + 20 * np.cross(AUSTRALIA, VECTOR), 1e-6)
        self.assert_near(self.values("B", "sigma_x"), 0.006 / np.sqrt(2), 1e-7)
        self.assertEqual({row["group"] for row in self.rows("r/observations.csv")}, {"old"})
        self.assertEqual(len(self.summary("r")["inputs"]), 5)

    def test_faults_of_a_job_name_its_line(self):
        self.write("loop.snet", "include net.snet\n")
        for line, cause in (
            ("include absent.snet", "net.snet:4: absent.snet: cannot be read"),
            ("include *.msr", "net.snet:4: no file matches"),
            ("include loop.snet", "loop.snet:1: net.snet would include itself"),
            ("include loop.snet multiplier=0", "above zero"),
            ("role Z fixed", "net.snet:4: the network has no station"),
            ("station Z\nrole Z fixed", "has no coordinate"),
        ):
            with self.subTest(line):
                self.assertIn(cause, self.adjust(HEADER + line + "\n", code=2))

    def test_the_tutorial_runs_and_prints_what_it_shows(self):
        shutil.copytree(ROOT / "datasets", self.here / "datasets")
        blocks = re.findall(r"(?s)```(sh|text)\n(.*?)```", (ROOT / "docs/recomputation.md").read_text())
        self.assertGreater(len(blocks), 5)
        path = {"PATH": f"{STRUVE.parent}:{os.environ['PATH']}"}
        for language, block in blocks:
            if language == "sh":
                printed = self.call("bash", "-e", "-c", block, env=os.environ | path)
            else:
                for line in block.splitlines():
                    self.assertIn(line, printed)
        for name, true in self.table("archive/truth.csv").items():
            found = geocentric(*self.values(name, "lat lon h", "published/stations.csv"))
            self.assert_near(found, geocentric(*(float(true[column]) for column in ("lat", "lon", "h"))), 0.02)
        options = "--frame GDA2020 --crs EPSG:7855 --geoid archive/geoid.gtx".split()
        self.struve("split", "archive/job.snet", *options, "--blocks", 2, "--out", "blocks")
        for block in (1, 2):
            self.struve("reduce", f"blocks/block-{block}.snet", "--out", f"{block}.buffer")
        self.call("make", "-C", "blocks", "OPTIONS=--sinex all")
        self.struve("join", "1.buffer", "2.buffer", "--out", "joined", "--sinex", "all")
        self.struve("back-solve", "blocks/block-1.snet", "--junctions", "joined", "--out", "one", "--sinex", "all")
        for folder in ("joined", "one", "blocks/results"):
            self.struve("adjust", f"{folder}/solution.snx", "--out", "back")
            for name in self.table("back/stations.csv"):
                found = (
                    self.values(name, "x y z sigma_x sigma_up", f"{f}/stations.csv") for f in ("back", "published")
                )
                self.assert_near(*found, 1e-5)
        for folder in ("joined", "one", "blocks/results"):
            self.assertEqual(self.summary(folder)["frame"], "GDA2020")
            for name in self.assert_same_stations(folder, "published"):
                columns = "grid_east grid_north height shift_north shift_up"
                whole = self.values(name, columns, "published/stations.csv")
                self.assert_near(self.values(name, columns, f"{folder}/stations.csv"), whole, 1e-5)


if __name__ == "__main__":
    unittest.main()
