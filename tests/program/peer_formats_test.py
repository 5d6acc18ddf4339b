"""The finer rules of Gama's and DynAdjust's files."""

import math
import sys
import unittest

from program import STRUVE, ProgramTest

PEAK = """import resource, subprocess, sys
code = subprocess.run(sys.argv[1:]).returncode
print(code, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"""


def gama(body, parameters=""):
    return (
        f"<gama-local><network>{parameters}<points-observations>\n{body}</points-observations></network></gama-local>"
    )


def levelled_line(count, covariance):
    """Every difference is 1 m, and the ends are 10 mm further apart than that."""
    points = "".join(f'<point id="{number}" adj="z"/>\n' for number in range(1, count))
    ends = f'<point id="0" z="0" fix="z"/><point id="{count}" z="{count + 0.01}" fix="z"/>\n'
    members = "".join(f'<dh from="{number}" to="{number + 1}" val="1"/>\n' for number in range(count))
    matrix = f'<cov-mat dim="{count}" band="2">' + f"4 {covariance} 0.5\n" * (count - 2) + f"4 {covariance} 4</cov-mat>"
    return gama(f"{ends}{points}<height-differences>{members}{matrix}</height-differences>")


def columns(*fields):
    line = ""
    for first, text in fields:
        line = line.ljust(first - 1) + text
    return line + "\n"


def dna(kind, frame, *lines):
    return f"!#=DNA 3.02 {kind}    01.01.2024{frame:>14}    01.01.2020         0\n" + "".join(lines)


def station(name, constraints, latitude, height="50"):
    return columns((1, name), (21, constraints + " LLh"), (30, latitude), (50, "149.0000"), (70, height))


class Gama(ProgramTest):
    def adjust(self, text, **options):
        self.write("net.xml", text)
        return self.struve("adjust", "net.xml", "--out", "out", **options)

    def test_a_narrow_band_gives_the_fit_of_its_matrix(self):
        count = 60
        self.adjust(levelled_line(count, 1))
        variance_of_sum = 4 * count + 2 * (count - 1) + (count - 2)
        self.assertAlmostEqual(self.summary("out")["vpv"], 100 / variance_of_sum, 8)
        self.assertIn("not positive definite", self.adjust(levelled_line(count, 2.6), code=2))

    def test_a_long_band_is_stored_once_or_refused_before_that(self):
        self.write("net.xml", levelled_line(6000, 1))
        said = self.call(sys.executable, "-c", PEAK, STRUVE, "adjust", "net.xml", "--memory", "100M", "--out", "out")
        code, peak = map(int, said.splitlines()[0].split())
        self.assertEqual(code, 4)
        self.assertLess(peak, 50)
        self.assertRegex(said, "6000 correlated observations .* will do")
        self.write("faulty.snet", "distance nowhere else 1\n")  # which ends the run after the reading
        said = self.call(sys.executable, "-c", PEAK, STRUVE, "adjust", "net.xml", "faulty.snet", "--out", "out")
        self.assertLess(int(said.split()[1]), 138 + 50)  # the triangle of correlations has 138M

    def test_a_point_given_twice(self):
        text = '<point id="A" z="1" fix="z"/><point id="B" adj="z"/>\n<point id="A" z="{}"/>'
        text += '<height-differences><dh from="A" to="B" val="1" stdev="1"/></height-differences>'
        self.assertIn("the last counts: A", self.adjust(gama(text.format(1.2))))
        self.assertEqual(float(self.rows("out/stations.csv")[1]["z"]), 2.2)
        self.assertIn(
            "net.xml:3: point A has other coordinates, 8.000 m away", self.adjust(gama(text.format(9)), code=2)
        )

    def test_a_fixed_point_gets_its_value_from_the_observed_coordinates(self):
        body = '<point id="A" fix="z"/><point id="B" adj="z"/>'
        body += '<coordinates><point id="A" z="7"/><cov-mat dim="1" band="0">4</cov-mat></coordinates>'
        self.adjust(gama(body + '<height-differences><dh from="A" to="B" val="1" stdev="1"/></height-differences>'))
        self.assertEqual([(row["status"], float(row["z"])) for row in self.rows("out/stations.csv")][0], ("fixed", 7))

    def test_curvature_lifts_a_level_sight(self):
        body = '<point id="A" x="0" y="0" z="0" fix="xyz"/><point id="B" x="2000" y="0" fix="xy" adj="z"/>'
        body += '<obs from="A"><z-angle to="B" val="100" stdev="5"/></obs>'
        for parameters, height in (("", 0), ('<parameters latitude="0" ellipsoid="grs80"/>', 2e6 / 6356752.3)):
            self.adjust(gama(body, parameters))
            self.assertAlmostEqual(float(self.rows("out/stations.csv")[1]["z"]), height, 5)

    def test_g3_lays_sigmas_along_the_diagonal_wherever_they_stand(self):
        point = "<point><id>{}</id><x>{}</x><y>1000000</y><z>4900000</z></point>"
        distance = "<distance><from>A</from><to>B</to><val>100</val>{}</distance>"
        matrix = "<cov-mat><dim>1</dim><band>0</band><flt>49</flt></cov-mat>"
        start = "<gnu-gama-data><g3-model><fixed><n/><e/><u/></fixed>" + point.format("A", 3900000)
        start += "<free><u/></free>" + point.format("B", 3900100) + "<obs>"
        members = matrix + distance.format("") + distance.format("<stdev>3</stdev>")
        self.adjust(start + members + "</obs></g3-model></gnu-gama-data>")
        self.assertEqual([float(row["sigma"]) for row in self.rows("out/observations.csv")], [0.007, 0.003])
        said = self.adjust(start + members + distance.format("") + "</obs></g3-model></gnu-gama-data>", code=2)
        self.assertIn("3 observations, and its stdev and cov-mat elements cover 2", said)


class DynAdjust(ProgramTest):
    STATIONS = station("A", "CCC", "-35.0000") + station("B", "CCF", "-35.0030")
    LEVELLED = columns((1, "L A"), (23, "B"), (70, "1.5"), (93, "0.002"), (150, "417"))

    def adjust(self, stations, measurements, frames=("GDA2020", "GDA2020"), **options):
        self.write("a.stn", dna("STN", frames[0], stations))
        self.write("a.msr", dna("MSR", frames[1], measurements))
        return self.struve("adjust", "a.msr", "a.stn", "--out", "out", **options)

    def test_the_id_becomes_the_key(self):
        self.adjust(self.STATIONS, self.LEVELLED)
        self.assertEqual(self.rows("out/observations.csv")[0]["key"], "417")

    def test_the_frame_gives_the_ellipsoid_in_any_order(self):
        for frames, axis in ((("AGD84", ""), 6378160), (("", "AGD66"), 6378160), (("GDA94", "AGD66"), 6378137)):
            self.adjust(station("A", "CCC", "0.0000", "0") + station("B", "CCF", "0.0030"), self.LEVELLED, frames)
            first = self.rows("out/stations.csv")[0]
            self.assertAlmostEqual(math.hypot(float(first["x"]), float(first["y"])), axis, 5)

    def test_one_star_switches_off_a_whole_record(self):
        block = columns((76, "1.0"), (95, "1e-4"), (115, "0"), (135, "0")) * 3
        directions = "*" + columns((1, "D A"), (23, "B"), (43, "1")) + columns((1, "D"), (43, "B"), (78, "1"))
        cluster = "*" + columns((1, "X A"), (23, "B"), (43, "2")) + block * 2 + columns((1, "X B"), (23, "A")) + block
        self.adjust(self.STATIONS, directions + self.LEVELLED + cluster + self.LEVELLED)
        self.assertEqual(self.summary("out")["observations"], 2)
        self.assertIn("a.msr:3", self.adjust(self.STATIONS, self.LEVELLED + block, code=2))

    def test_of_a_station_listed_twice_the_first_counts(self):
        self.assertIn("listed twice", self.adjust(self.STATIONS + station("B", "CCC", "-35.003001"), self.LEVELLED))
        self.assertEqual(float(self.rows("out/stations.csv")[1]["h"]), 51.5)
        said = self.adjust(self.STATIONS + station("B", "CCF", "-35.0031"), self.LEVELLED, code=2)
        self.assertRegex(said, r"a.stn:4: station B has other coordinates, 30.\d+ m away, at a.stn:3")


if __name__ == "__main__":
    unittest.main()
