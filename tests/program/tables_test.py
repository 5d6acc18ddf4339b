"""Tables as surveyors write them. Each is compared with the same network, written by hand as .snet."""

import os
import threading
import unittest

from program import CONFORMANCE, ROOT, ProgramTest

POINTS = "id,north,east,up,role\nA,0,0,10,fixed\nB,0,400,12,fixed\nC,300,0,15,\n"
STATIONS = "angles dms\nstation A 0 0 10 fixed\nstation B 0 400 12 fixed\nstation C 300 0 15\n"


class Tables(ProgramTest):
    def network(self, *texts, options=()):
        """Its records, as struve writes them; `said` gets the warnings."""
        names = [f"input{number}" for number in range(len(texts))]
        for name, text in zip(names, texts):
            self.write(name, text)
        self.said = self.struve("convert", *names, *options, "--out", "all.snet")
        self.struve("convert", "all.snet", "--out", "again.snet")
        return [line.split() for line in self.read("again.snet").splitlines() if line and line[0] != "#"]

    def observations(self, *texts, options=()):
        names = [f"input{number}" for number in range(len(texts))]
        for name, text in zip(names, texts):
            self.write(name, text)
        self.said = self.struve("adjust", *names, *options, "--out", "out")
        columns = ("type", "from", "to", "backsight", "series", "from_height", "to_height", "status", "observed")
        return [[row.get(name, "") for name in (*columns, "sigma")] for row in self.rows("out/observations.csv")]

    def assert_observations(self, table, native, options=()):
        start = "distance A C 300 0.01\ndistance B C 500 0.01\nheight-difference A C 5 0.01\n"
        expected = self.observations(STATIONS + start + native)
        self.assertEqual(self.observations(STATIONS + start, table, options=options), expected)

    def refusal(self, *texts, options=()):
        for number, text in enumerate(texts):
            self.write(f"input{number}", text)
        return self.struve("convert", *(f"input{n}" for n in range(len(texts))), *options, "--out", "no.snet", code=2)

    def test_headers_of_stations_are_understood_by_their_words(self):
        expected = self.network("station A 100 200 30 fixed\nstation B 400 500 60\n")
        for header in (
            "Pt,Northing,Easting,Elev,Control",
            "Point No,Grid Northing,Grid Easting,Elevation (m),Fixed (Y/N)",
            "Station Name,Y (Northing),X (Easting),Z,Held",
            "PointID,North_m,East_m,OrthoHeight,Control Point",
            "Stn. #,N [m],E （m）,RL,Known",
            "Mark,Northing (MGA55),Easting (MGA55),Height AHD,Fix",
        ):
            with self.subTest(header):
                self.assertEqual(self.network(header + "\nA,100,200,30,Y\nB,400,500,60,N\n"), expected)
                self.assertNotIn("arning", self.said)
        self.assertEqual(self.network("Pt North East Elev Fixed\nA 100 200 30 yes\nB 400 500 60\n"), expected)
        self.assertEqual(self.network("```csv\nPt,N,E,Z,Fixed\nA,100,200,30,Y\nB,400,500,60,N\n```\n"), expected)
        in_units = "Pt,North,East,Elev,Fixed\n,km,cm,m,\nA,0.1,20000,30,x\nB,0.4,50000,60,\n"
        self.assertEqual(self.network(in_units), expected)

    def test_roles(self):
        for cell, role in (("NE", "north,east"), ("horizontal", "north,east"), ("V", "up"), ("fixed=east", "east")):
            found = self.network(f"id,north,east,up,control\nA,1,2,3,{cell}\n")
            self.assertEqual(found, self.network(f"station A 1 2 3 fixed={role}\n"))
        self.assertIn("fixed or free", self.refusal("id,north,east,role\nA,1,2,F\n"))

    def test_both_feet(self):
        for unit, metres in (("ft", 304800), ("US survey feet", 304800.6096), ("ftUS", 304800.6096)):
            station = self.network(f"Pt,N ({unit}),E ({unit}),Elev\nA,1000000,0,1000000\n")[-1]
            self.assertAlmostEqual(float(station[2]), metres, 4)
            self.assertAlmostEqual(float(station[4]), metres, 4)
            self.assertIn("taken in the feet", self.said)
        self.assertIn("'links'", self.refusal("Pt,N (links),E (links)\nA,1,2\n"))

    def test_point_files_without_a_header(self):
        expected = self.network('station 1 100.5 200.5 30 name="nail"\nstation 2 400.5 500.5 60 name="peg"\n')
        text = "1,100.5,200.5,30,nail\n2,400.5,500.5,60,peg\n"
        for own in (text, text.replace(",", " "), text.replace(",", ", "), text.replace(",", ";").replace(".", ",")):
            for columns in ("PNEZD", "id,north,east,height,description"):
                self.assertEqual(self.network(own, options=["--columns", columns]), expected)
        self.assertIn("--columns", self.refusal(text))
        self.assertIn("5 cells", self.refusal(text, options=["--columns", "id,north,east"]))

    def test_what_is_not_recognised_is_explained(self):
        self.assertRegex(self.refusal("Pt,Hochwert,Rechtswert\nA,1,2\n"), "'Hochwert' .not known.*needs an id")
        self.assertRegex(self.refusal("Pt,Northing,Eastng,Fixed\nA,1,2,y\n"), "'Eastng' .not known")
        self.assertRegex(self.refusal("From,To,Strecke\nA,B,2\n"), "'Strecke' .not known.*type and value")
        self.assertIn("as CSV", self.refusal("PK\3\4 and so on"))
        self.assertIn("is a number", self.refusal(POINTS, "type,from,to,value,scale\ndistance,A,C,300,0.9996\n"))
        self.assertIn("backsight", self.refusal(POINTS, "From,To,Angle\nA,B,10-00-00\n"))
        self.assertIn("SD or HD", self.refusal(POINTS, "From,To,V,Distance\nA,B,90-00-00,400\n"))
        self.assertIn("one sigma", self.refusal(POINTS, "From,To,Hz,HD,Sigma\nA,B,90-00-00,400,2\n"))

    def test_a_total_is_no_station_unless_it_is_observed(self):
        self.assertEqual(self.network(POINTS + "Total,300,400,37,\n"), self.network(POINTS))
        observed = self.network(POINTS + "SUM,300,400,37,\n", "from,to,hd,sigma\nA,SUM,500,0.01\nTotal,,500,\n")
        self.assertIn(["station", "SUM", "300", "400", "37"], observed)
        self.assertIn("a row of totals", self.said)

    def test_a_field_book(self):
        self.assert_observations(
            "Station,HI,Target,HT,Hz,V,SD,HD,Sigma Angle,Sigma Dist (mm)\n"
            "A,1.5,B,1.6,90.00010,89.41570,400.006,400.000,2,3\n"
            ",,C,1.7,0.0002,89.0025,300.045,,2,3\n"
            "A,1.4,C,1.7,10.0002,,,300.001,2,3\n",
            "direction A B 90-00-01 2 series=a\nzenith A B 89-41-57 2 from-height=1.5 to-height=1.6\n"
            "slope-distance A B 400.006 0.003 from-height=1.5 to-height=1.6\n"
            "direction A C 0-00-02 2 series=a\nzenith A C 89-00-25 2 from-height=1.5 to-height=1.7\n"
            "slope-distance A C 300.045 0.003 from-height=1.5 to-height=1.7\n"
            "direction A C 10-00-02 2 series=b\ndistance A C 300.001 0.003\n",
            ["--angles", "hp"],
        )
        self.assertIn("'HD' is not used", self.said)

    def test_angles_in_all_their_forms(self):
        native = "angle A C B 90-00-03.5 2\ndistance A B 400.001 0.004\n"
        for table in (
            "At,From,To,Angle,Sigma,Distance,Sigma\nA,C,B,90-00-03.5,2,400.001,0.004\n",
            "Stn,BS,FS,Angle Deg,Min,Sec,SD Angle,HD,SD HD\nA,C,B,90,0,3.5,2,400.001,0.004\n",
            'Occupied,Backsight,Foresight,HA (DDD.MMSS),HD,σ ("),σ (mm)\nA,C,B,90.00035,400.001,2,4\n',
            "At,BS,To,Angle,,,Std Dev Angle,Dist,Std Dev Dist\n,,,D,M,S,,,\nA,C,B,90,00,03.5,2,400.001,0.004\n",
        ):
            with self.subTest(table):
                self.assert_observations(table, native)
                self.assertNotIn("not used", self.said)

    def test_a_read_backsight_makes_directions(self):
        self.assert_observations(
            "At,BS,To,Hz,Sigma\nA,C,C,20-00-00,2\nA,C,B,110-00-03,2\n", "directions A\nC 20 2\nB 110-00-03 2\nend\n"
        )

    def test_a_setup_keeps_its_backsight(self):
        native = "angle A C B 90-00-03 2\nangle A C B 90-00-05 2\n"
        self.assert_observations("At,BS,To,Hz,Sigma\nA,C,B,90-00-03,2\n,,B,90-00-05,2\n", native)
        self.assertIn("3 cells", self.refusal(POINTS, "From To Hz HD\nA B 90-00-00 400\nA C 300\n"))

    def test_quadrant_bearings(self):
        self.assert_observations(
            "From,To,Bearing,Sigma\nA,C,N 0-00-02 E,2\nB,C,N53°07'48\"W,2\nC,B,S 53 07 48 E,2\nB,A,S89.5959W,2\n",
            "azimuth A C 0-00-02 2\nazimuth B C 306-52-12 2\nazimuth C B 126-52-12 2\nazimuth B A 269-59-59 2\n",
            ["--angles", "hp"],
        )
        self.assertIn("right angle", self.refusal(POINTS, "From,To,Bearing\nA,B,N 100-00-00 E\n"))

    def test_sd_and_distance_are_settled_by_their_company(self):
        self.assert_observations("From,To,Distance,SD\nA,B,400.001,0.004\n", "distance A B 400.001 0.004\n")
        self.assert_observations("From,To,SD,Sigma\nA,B,400.005,0.004\n", "slope-distance A B 400.005 0.004\n")
        self.assert_observations("From,To,dH,Dist (km)\nA,B,2.001,4\n", "height-difference A B 2.001 0.002\n")

    def test_frames_and_dates(self):
        stations = "id,lat,lon,h,frame,epoch\nA,59,18,10,ITRF2014,2020.5\n"
        vectors = "from,to,dX,dY,dZ,sigma,frame,date\nA,B,1,2,3,0.01,ITRF2008,2015-03-01\n"
        text = str(self.network(stations, vectors))
        for word in ("ITRF2014", "2020.5", "ITRF2008", "2015-03-01"):
            self.assertIn(word, text)
        self.network(stations, vectors.replace("2015-03-01", "3/1/15"))
        self.assertRegex(self.said, "a date that is not written as .*'3/1/15'")

    def test_grid_coordinates(self):
        for unit, metres in (("", 1), (" (km)", 1000)):
            self.write("grid.csv", f"Pt,Easting{unit},Northing{unit},h,Fixed\nA,{500000 / metres},0,5,Y\n")
            self.write("vector.csv", "from,to,dx,dy,dz,sigma\nA,B,1,2,3,0.01\n")
            self.struve("adjust", "grid.csv", "vector.csv", "--crs", "EPSG:25833", "--out", "out")
            station = self.rows("out/stations.csv")[0]
            self.assertEqual([round(float(station[name]), 10) for name in ("lat", "lon", "h")], [0, 15, 5])
        self.assertIn("geocentric", self.refusal("id,x,y\nA,500000,0\n", options=["--ellipsoid", "GRS80"]))

    def test_named_pipes_short_and_long(self):
        for count in (3, 300000):
            text = "id,north,east\n" + "".join(f"P{number},{number}.25,7.5\n" for number in range(count))
            pipe = self.here / f"pipe{count}"
            os.mkfifo(pipe)
            threading.Thread(target=pipe.write_text, args=[text], daemon=True).start()
            self.struve("convert", pipe.name, "--out", "piped.snet", timeout=60)
            self.assertEqual(self.read("piped.snet").count(".25 7.5"), count)

    def assert_read_back(self, *inputs):
        self.struve("adjust", *inputs, "--sigma-scale", "a-priori", "--out", "first")
        tables = [f"first/{name}.csv" for name in ("observations", "stations", "parameters")]
        said = self.struve("adjust", *tables, "--sigma-scale", "a-priori", "--out", "second")
        self.assertNotIn("not used", said)
        self.assert_same_stations("second", "first", 1e-5, 1e-4)  # angles have 1e-7 degrees: 0.01 mm in 6 km
        first, second = self.summary("first"), self.summary("second")
        self.assertEqual(second["redundancy"], first["redundancy"])
        self.assertAlmostEqual(second["vpv"], first["vpv"], delta=1e-4 * first["vpv"] + 1e-6)

    def test_results_read_back(self):
        text = (ROOT / "tests/samples/version-1/every_keyword.snet").read_text()
        self.write("all.snet", text[: text.index("\nequation")].replace("unknown drift 0\n", "") + "\n")
        self.assert_read_back("all.snet")
        for kind in ("plane", "ellipsoid", "gnss", "levelling", "national"):
            with self.subTest(kind):
                self.generate(200, "--kind", kind)
                self.assert_read_back("net.snet")

    @unittest.skipUnless(CONFORMANCE.is_dir(), "the conformance cases are absent")
    def test_results_of_the_peers_files_read_back(self):
        for name in ("traverse-01-sw-right", "local-3d", "niemeier-height-free", "mikhail-7-4-cov", "caspary"):
            with self.subTest(name):
                self.assert_read_back(*(CONFORMANCE / f"gkf-{name}").glob("*.gkf"))
        folder = CONFORMANCE / "dna-all-types"
        self.assert_read_back(*(path for suffix in ("stn", "msr", "geo") for path in folder.glob("*." + suffix)))


if __name__ == "__main__":
    unittest.main()
