import json
import struct
import unittest

import numpy as np
from geodesy import ECCENTRICITY_SQUARED, HEADER, SECOND, GeodesyTest, geocentric, local_axes, prime_radius, words


def surface(latitude, longitude):
    """Bilinear, so that interpolation is exact."""
    return 40 + 2 * (latitude - 47) - 3 * (longitude - 8) + 0.5 * (latitude - 47) * (longitude - 8)


def gtx(south, west, step, nodes):
    return struct.pack(">4d2i", south, west, step, step, *np.shape(nodes)) + np.array(nodes, ">f4").tobytes()


def ntv2(*subgrids, major=6378137.0):
    """Each subgrid is its south, its east, its step, and what is added to the surface; it has 5 by 5 nodes."""

    def records(**values):
        forms = {int: "<8si4x", float: "<8sd", bytes: "<8s8s"}
        return b"".join(struct.pack(forms[type(v)], key.ljust(8).encode(), v) for key, v in values.items())

    data = records(NUM_OREC=11, NUM_SREC=11, NUM_FILE=len(subgrids), GS_TYPE=b"SECONDS", VERSION=b"", SYSTEM_F=b"A")
    data += records(SYSTEM_T=b"B", MAJOR_F=6378137.0, MINOR_F=6356752.0, MAJOR_T=major, MINOR_T=6356752.0)
    for south, east, step, added in subgrids:
        data += records(SUB_NAME=b"S", PARENT=b"NONE", CREATED=b"", UPDATED=b"")
        limits = [3600.0 * value for value in (south, south + 4 * step, -east, 4 * step - east, step, step)]
        data += records(**dict(zip("S_LAT N_LAT E_LONG W_LONG LAT_INC LONG_INC".split(), limits)), GS_COUNT=25)
        for row, column in np.ndindex(5, 5):
            data += struct.pack("<4f", surface(south + row * step, east - column * step) + added, 3, -4, 0)
    return data


class Geoid(GeodesyTest):
    def setUp(self):
        super().setUp()
        self.nodes = [[surface(46 + row / 2, 7 + column / 2) for column in range(5)] for row in range(5)]
        (self.here / "model.gtx").write_bytes(gtx(46, 7, 0.5, self.nodes))

    def values_at(self, grid, latitude, longitude, **checks):
        """N, and xi and eta in seconds."""
        self.write("net.snet", f"{HEADER}station A {latitude} {longitude} height=100\n")
        said = self.struve("convert", "net.snet", "--geoid", grid, "--out", "copy.snet", **checks)
        if checks:
            return said
        options = dict(word.split("=") for word in self.read("copy.snet").split() if "=" in word)
        return [float(options[key]) for key in ("geoid", "xi", "eta")]

    def test_heights_and_slopes_from_gtx_and_geotiff_whatever_their_names(self):
        self.call("gdal_translate", "-of", "GTiff", "model.gtx", "a tiff")
        (self.here / "model.gtx").rename(self.here / "plain")
        for grid in ("plain", "a tiff"):
            for latitude, longitude in ((47.3, 8.2), (46, 7), (48, 8.99)):
                prime = prime_radius(latitude)
                meridian = prime**3 * (1 - ECCENTRICITY_SQUARED) / 6378137.0**2
                xi = -np.degrees(2 + 0.5 * (longitude - 8)) / meridian
                eta = -np.degrees(-3 + 0.5 * (latitude - 47)) / (prime * np.cos(np.radians(latitude)))
                expected = [surface(latitude, longitude), xi / SECOND, eta / SECOND]
                self.assert_near(self.values_at(grid, latitude, longitude), expected, 1e-5)
            self.assertRegex(self.values_at(grid, 48.01, 8, code=2), "outside the geoid grid .*: A")

    def test_gaps_damage_and_the_seam_of_a_world_grid(self):
        self.nodes[3][3] = -88.8888
        (self.here / "gap").write_bytes(gtx(46, 7, 0.5, self.nodes))
        self.assertIn("gap in it: A", self.values_at("gap", 47.3, 8.2, code=2))
        (self.here / "short").write_bytes(gtx(46, 7, 0.5, self.nodes)[:-4])
        self.assertIn("has 140 bytes", self.values_at("short", 46.3, 7.2, code=2))
        (self.here / "world").write_bytes(gtx(-90, 0, 90, [[0] * 4, [10, 20, 30, 40], [0] * 4]))
        self.assert_near(
            [self.values_at("world", 0, longitude)[0] for longitude in (-45, 180, -135)], [25, 30, 35], 1e-9
        )

    def test_a_gap_in_a_geotiff_is_not_filled_from_its_neighbours(self):
        for gap, inside in (
            (np.s_[2, 2], [(47.1, 8.1), (46.6, 7.6), (47, 8), (47.4, 7.9)]),
            (np.s_[2, :], [(47.2, 7.1), (46.9, 8.9)]),
            (np.s_[:3, 2:], [(47.1, 8.7), (46.2, 7.8)]),
        ):
            nodes = np.array(self.nodes)
            nodes[gap] = -88.8888
            (self.here / "gap.gtx").write_bytes(gtx(46, 7, 0.5, nodes))
            self.call("gdal_translate", "-a_nodata", "-88.8888", "gap.gtx", "gap.tif")
            for place in inside:
                self.assertIn("at a gap in it: A", self.values_at("gap.tif", *place, code=2))
            beside = self.values_at("gap.tif", 47.6, 8.1)
            self.assert_near(beside[0], surface(47.6, 8.1), 1e-5)
            self.assert_near(beside, self.values_at("gap.gtx", 47.6, 8.1), 1e-5)

    def test_coordinates_from_results_do_not_get_the_geoid_twice(self):
        vector = geocentric(47.2, 8.1, 100 + surface(47.2, 8.1)) - geocentric(47, 8, 140)
        text = f"{HEADER}station A 47 8 height=100 datum\nstation B 47.2 8.1 height=100\nvector A B {words(vector)}\n"
        self.adjust(text, "--geoid", "model.gtx")
        (self.here / "r/stations.csv").rename(self.here / "start.csv")
        self.adjust(text, "--geoid", "model.gtx", "--coordinates", "start.csv")
        for name in "AB":
            self.assert_near(self.values(name, "height shift_up"), [100, 0], 1e-5)

    def test_ntv2_gives_its_own_deflections_from_the_finest_subgrid(self):
        (self.here / "nested").write_bytes(ntv2((46, 9, 0.5, 0), (47, 8.5, 0.125, 1)))
        self.assert_near(self.values_at("nested", 46.2, 7.1), [surface(46.2, 7.1), 3, -4], 1e-9)
        self.assert_near(self.values_at("nested", 47.3, 8.2), [surface(47.3, 8.2) + 1, 3, -4], 1e-9)
        (self.here / "shifts").write_bytes(ntv2((46, 9, 0.5, 0), major=6377397.155))
        self.assertIn("is no geoid", self.values_at("shifts", 47, 8, code=2))

    def test_stations_without_coordinates_get_the_geoid_where_they_end(self):
        start, end = geocentric(47, 8, 100 + surface(47, 8)), geocentric(47.2, 8.3, 300)
        text = f"{HEADER}station A 47 8 height=100 fixed\nstation B\nstation L\nvector A B {words(end - start)}\n"
        said = self.adjust(text + "height-difference A L 5\n", "--geoid", "model.gtx")
        self.assert_near(self.values("B", "h height"), [300, 300 - surface(47.2, 8.3)], 1e-5)
        self.assertEqual((self.table()["L"]["h"], float(self.table()["L"]["height"])), ("", 105))
        self.assertIn("only a height above it: L", said)
        rough = text.replace("station B", "station B 47.21 8.3 300")
        self.assertIn("the geoid differs", self.adjust(rough, "--geoid", "model.gtx"))
        self.struve("adjust", "net.snet", "--geoid", "model.gtx", "--coordinates", "r/stations.csv", "--out", "again")
        self.assert_near(self.values("B", "height", "again/stations.csv"), 300 - surface(47.2, 8.3), 1e-5)


class Grid(GeodesyTest):
    def place(self, latitude, longitude, *options, header=HEADER, **checks):
        text = f"{header}station A {latitude} {longitude} 0 fixed\nstation B\nvector A B 1 1 1\n"
        return self.adjust(text, *options, **checks)

    def test_flinders_peak_as_in_the_gda_technical_manual(self):
        self.place("-37-57-03.7203", "144-25-29.5244", "--crs", "EPSG:28355")
        self.assert_near(self.values("A", "grid_east grid_north"), [273741.297, 5796489.777], 1e-3)
        self.assert_near(self.values("A", "point_scale"), 1.00023056, 1e-8)
        self.assert_near(self.values("A", "convergence"), 1 + 35 / 60 + 3.65 / 3600, 0.01 / 3600)

    def test_grids_with_other_axes_units_and_meridians_agree_with_gdal_both_ways(self):
        clarke = "surface ellipsoid a=6378249.2 b=6356515\nangles deg\n"
        for code, base, latitude, longitude, header in (
            (3006, "EPSG:4619", 60, 16, HEADER),  # northing first
            (2263, "EPSG:4269", 40.7, -73.9, HEADER),  # feet
            (2053, "EPSG:4148", -26, 29.3, HEADER),  # west and south
            (3031, "EPSG:4326", -80, 40, HEADER),  # polar
            (27572, "EPSG:4275", 47, 3, clarke),  # grads from Paris
        ):
            with self.subTest(code):
                asked = ["gdaltransform", "-s_srs", base, "-t_srs", f"EPSG:{code}"]
                east, north = map(float, self.call(*asked, input=f"{longitude} {latitude}").split()[:2])
                text = (
                    f"{header}station A grid-east={east} grid-north={north} up=0 fixed\nstation B\nvector A B 1 1 1\n"
                )
                self.adjust(text, "--crs", f"EPSG:{code}")
                self.assert_near(self.values("A", "lat lon"), [latitude, longitude], 1e-8)
                self.assert_near(self.values("A", "grid_east grid_north"), [east, north], 1e-5)
                self.assert_near(self.values("A", "point_scale"), 1, 0.03)
                self.assert_near(self.values("A", "convergence"), -40 if code == 3031 else 0, 1)

    def test_ground_distances_adjust_against_grid_control_in_a_table(self):
        self.write("control.csv", "id,east,north,h,role\nA,500000,5800000,0,fixed\n")
        self.write("ground.snet", "angles deg\nstation B\ndistance A B 1000\nazimuth A B 0\n")
        self.struve("adjust", "ground.snet", "control.csv", "--crs", "EPSG:7855", "--out", "r")
        self.assert_near(self.values("B", "grid_east grid_north point_scale"), [500000, 5800999.6, 0.9996], 1e-6)

    def test_plane_coordinates_are_metres_even_on_a_grid_in_feet(self):
        text = "surface plane\nstation A 60000 300000 0 fixed\nstation B\nheight-difference A B 1\n"
        self.assertIn("plane coordinates are metres", self.adjust(text, "--crs", "EPSG:2263"))
        self.assert_near(self.values("A", "grid_east"), 300000 * 3937 / 1200, 1e-4)

    def test_a_projection_changes_no_datum(self):
        self.assertIn("another ellipsoid", self.place(50, 15, "--crs", "EPSG:5514", code=2))
        self.assertIn("no map projection", self.place(50, 15, "--crs", "EPSG:4326", code=2))
        self.assertIn("knows no projection", self.place(50, 15, "--crs", "EPSG:1", code=2))
        self.assertIn("far outside the area", self.place(50, 140, "--crs", "EPSG:7855"))
        self.assertIn("belongs to GDA2020", self.place(-37, 145, "--crs", "EPSG:7855", header=HEADER + "frame GDA94\n"))
        self.assertNotIn("belongs to", self.place(50, 9, "--crs", "EPSG:25832", header=HEADER + "frame ETRF2000\n"))

    def geometries(self, name):
        return [feature["geometry"] for feature in json.loads(self.read(f"r/{name}.geojson"))["features"]]

    def test_geojson_is_on_wgs84(self):
        text = "surface plane\nstation A 180000 530000 fixed\nstation B\ndistance A B 10\nazimuth A B 0\n"
        self.adjust(text, "--crs", "EPSG:27700", "--geojson")
        expected = self.call("gdaltransform", "-s_srs", "EPSG:27700", "-t_srs", "EPSG:4326", input="530000 180000")
        self.assert_near(self.geometries("stations")[0]["coordinates"], list(map(float, expected.split()[:2])), 1e-7)
        self.place(-37, 145, "--geojson", header=HEADER + "frame GDA94\n")
        self.assertEqual(self.geometries("stations")[0]["coordinates"], [145, -37])

    def test_lines_and_ellipses_are_cut_at_the_antimeridian(self):
        vector = geocentric(-16.1, -179.99999) - geocentric(-16, 179.99)
        self.adjust(f"{HEADER}station A -16 179.99 0 fixed\nstation B\nvector A B {words(vector)}\n", "--geojson")
        line, (ellipse,) = self.geometries("observations")[0], self.geometries("ellipses")
        crossing = -16 - 0.1 * 0.01 / 0.01001
        expected = [[[179.99, -16], [180, crossing]], [[-180, crossing], [-179.99999, -16.1]]]
        self.assert_near(line["coordinates"], expected, 1e-8)
        self.assertEqual((line["type"], ellipse["type"]), ("MultiLineString", "MultiPolygon"))
        for (ring,) in ellipse["coordinates"]:
            self.assertEqual(ring[0], ring[-1])
            self.assertLess(np.ptp(np.array(ring)[:, 0]), 0.001)


class Figures(GeodesyTest):
    def test_shifts_and_residuals_go_by_north_east_and_up(self):
        axes, start, end = local_axes(47, 8), geocentric(47, 8), geocentric(47.0001, 8, 1)
        vector = end - start + axes.T @ [0.1, -0.2, 0.3]
        error = axes.T @ [0.001, 0.002, -0.004]
        text = f"{HEADER}station A 47 8 0 fixed\nstation B 47.0001 8 1\nstation C\nvector A C 1 1 1\n"
        self.adjust(text + f"vector A B {words(vector + error)}\nvector A B {words(vector - error)}\n")
        self.assert_near(self.values("B", "shift_north shift_east shift_up"), [0.1, -0.2, 0.3], 2e-6)
        self.assertEqual(self.table()["C"]["shift_north"], "")
        found = self.values("7", "residual_north residual_east residual_up", "r/observations.csv")
        self.assert_near(found, [0.001, 0.002, -0.004], 1e-6)

    def test_the_circle_of_95_per_cent_holds_that_much(self):
        turns = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
        for ratio in (1, 0.8, 0.5, 0.2, 0.01):
            self.adjust(f"errors a-priori\nstation A\nposition A 1 2 3 {0.01 * ratio} 0.01 0.02\n")
            radius, vertical = self.values("A", "horizontal_95 vertical_95")
            self.assertAlmostEqual(vertical, 0.02 * 1.959964, 6)
            variances = 0.01**2 * (np.cos(turns) ** 2 + ratio**2 * np.sin(turns) ** 2)
            low, high = (1 - np.mean(np.exp(-((factor * radius) ** 2) / (2 * variances))) for factor in (0.998, 1.002))
            self.assertTrue(low < 0.95 < high, (ratio, low, high))


if __name__ == "__main__":
    unittest.main()
