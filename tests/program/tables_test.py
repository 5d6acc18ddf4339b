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

    def assert_network(self, table, native, warning=None, options=()):
        """Without a `warning`, every cell must be used."""
        expected = self.network(native)
        self.assertEqual(self.network(table, options=options), expected)
        self.assertRegex(self.said, warning) if warning else self.assertNotIn("not used", self.said)

    def test_hemispheres_in_headings_and_columns(self):
        native = "surface ellipsoid GRS80\nstation A -40 -130 10\n"
        for table in (
            "Pt,Latitude (S),Longitude (W),h\nA,36,117,10\n",
            "Pt,South Latitude,Long W,h\nA,36,-117,10\n",
            "Pt,Lat,NS,Lon,EW,h\nA,36,S,117,West,10\n",
            "Pt,Lat,Hemisphere,Lon,Hemisphere,h\nA,-36,s,117,w,10\n",
            "Pt,Lat D,Lat M,Lat S,N/S,Lon Deg,Min,Sec,E/W,h\nA,36,0,0,S,117,0,0,W,10\n",
        ):
            with self.subTest(table):
                self.assert_network(table, native)
        self.assert_network("Pt,Lat,Lon (W),h\nA,36 S,117 E,10\n", native.replace("-130", "130"))
        self.assertIn("not in the hemisphere 'N'", self.refusal("Pt,Lat,N/S,Lon,E/W\nA,-36,N,10,E\n"))

    def test_a_second_position_is_reported(self):
        plane, curved = "station A 1 2 3\n", "surface ellipsoid GRS80\nstation A 10 20 30\n"
        for table, native, column in (
            ("Pt,N,E,Ortho Hgt,Ellip Hgt\nA,1,2,3,40\n", plane, "Ellip Hgt"),
            ("Pt,N,E,Z,Elev\nA,1,2,3,40\n", plane, "Elev"),
            ("Pt,X,Y,Z,Elev\nA,1,2,3,40\n", plane, "Elev"),
            ("Pt,X,Y,N,E,Z\nA,7,8,1,2,3\n", plane, "X"),
            ("Pt,Lat,Lon,h,Easting,Northing\nA,9,18,30,7,8\n", curved, "Northing"),
            ("Pt,Lat,Lon,h,X,Y,Z\nA,9,18,30,7,8,9\n", curved, "Z"),
        ):
            with self.subTest(table):
                self.assert_network(table, native, f"beside other coordinates, the column '{column}' is not used")
        self.assert_network("Pt,Lat,Lon,h,xi,eta\nA,9,18,30,1,2\n", curved, "a deflection .* is not used")

    def test_the_geoid_in_a_column(self):
        native = "surface ellipsoid GRS80\nstation A 10 20 30 geoid=-5\n"
        for columns, cells in (("Elev,Geoid Separation", "35,-5"), ("h,Undulation", "30,-5"), ("h,H,N", "30,35,-5")):
            self.assert_network(f"Pt,Lat,Lon,{columns}\nA,9,18,{cells}\n", native)
        self.assert_network("Pt,Lat,Lon,h,H,N\nA,9,18,30,35,5\n", native, "'N' is not used")

    def test_heights_beside_grid_coordinates(self):
        for columns, metres in (("N,E,Z", 1200 / 39.37), ("N,E,Elev", 1200 / 39.37), ("N,E,Elev (m)", 100)):
            station = self.network(f"Pt,{columns}\nA,2000000,6000000,100\n", options=["--crs", "EPSG:2227"])[-1]
            self.assertAlmostEqual(float(station[4].removeprefix("height=")), metres, 9)
            self.assertEqual("that of the projection" in self.said, metres != 100)
        self.assertIn("height=7", self.network("Pt,Lat,Lon,Z\nA,10,20,7\n")[-1])
        self.network("Pt,X,Y\nA,330000,5800000\n", options=["--crs", "EPSG:7855"])
        self.assertIn("X is taken as north", self.said)

    def test_units_outside_the_headings(self):
        native = "station A 30.48 60.96\nstation B 100 200\n"
        self.assert_network("Pt,N,E,Units\nA,100,200,ft\nB,100,200,m\n", native)
        self.assert_network("Pt,N,E\nA,100 ft,200ft\nB,0.1 km,200\n", native)
        self.assert_network("Units: feet\nPt,N,E\nA,30.48,60.96\nB,100,200\n", native, "title speaks of feet")
        self.assert_observations(
            'From,To,Azimuth,Sigma,HD,Sigma\nA,B,100g,3.24",400.001 m,4 mm\n',
            "azimuth A B 100 10 unit=gon\ndistance A B 400.001 0.004\n",
        )
        self.assertIn("'links'", self.refusal("Pt,N,E,Unit\nA,1,2,links\n"))
        self.assertIn("not a number", self.refusal("Pt,N,E\nA,1 yd,2\n"))

    def test_which_column_is_the_id(self):
        for columns, cells in (
            ("No,Point,Code", "1,A,Wharf"),
            ("#,Station,Description", "1,A,Wharf"),
            ("Code,Name", "A,Wharf"),
            ("Station Code,Station Name", "A,Wharf"),
            ("Name,Code", "A,Wharf"),
            ("No,Name", "A,Wharf"),
            ("Point,Feature Code", "A,Wharf"),
        ):
            with self.subTest(columns):
                self.assert_network(f"{columns},N,E\n{cells},1,2\n", "station A 1 2 name=Wharf\n")

    def test_a_description_runs_to_the_end_of_a_point_file_line(self):
        options = ["--columns", "PNED"]
        self.assert_network("1 2.5 3.5 IRON PIN 2\n", 'station 1 2.5 3.5 name="IRON PIN 2"\n', options=options)
        self.assert_network("1,2.5,3.5,PIN, BENT\n", 'station 1 2.5 3.5 name="PIN, BENT"\n', options=options)
        self.assertIn("6 cells", self.refusal("1,2,5,3,5,PIN\n", options=options))

    def test_heights_of_instrument_and_target(self):
        self.assert_observations(
            "type,from,to,value,sigma,HI,HT\nheight,C,,17,0.2,2,\nheight-difference,A,B,1.5,0.01,2,1.5\n"
            "dH,A,B,2,0.01,2,1.5\n",
            "height C 17 0.2 from-height=2\nheight-difference A B 1.5 0.01 from-height=2 to-height=1.5\n"
            "height-difference A B 2 0.01\n",
        )
        self.assertRegex(self.said, ":4: beside dH.* is not used")
        level = self.network("surface ellipsoid GRS80\n", "type,from,to,value,sigma,HT\nlevel-distance,A,B,9,0.01,2\n")
        self.assertIn("to-height=2", level[-1])
        self.network(POINTS, "Station,HI,Target,HT,SD,Sigma\nA,1.5,B,1.6,400,0.01\n,,C,,300,0.01\n")
        self.assertRegex(self.said, ":3: a blank height .* is taken as 0")

    def test_a_blank_set_is_that_of_the_row_above(self):
        self.assert_observations(
            "From,To,Hz,Sigma,Set,Rejected\nA,C,0-00-00,2,1,N\nA,B,90-00-01,2,,\nA,C,45-00-00,2,2,\n"
            "A,B,135-00-02,2,,\nA,B,136-00-02,2,,Y\n",
            "directions A\nC 0 2\nB 90-00-01 2\nend\ndirections A\nC 45 2\nB 135-00-02 2\nB 136-00-02 2 ignored\nend\n",
        )

    def test_correlations_of_a_vector(self):
        native = "station A\nstation B\nvector A B 1 2 3 4e-6 4e-6 -4e-6 16e-6 8e-6 64e-6\n"
        for columns, cells in (
            ("sX (mm),sY (mm),sZ (mm),Corr XY,Corr XZ,Corr YZ", "2,4,8,0.5,-0.25,0.25"),
            ("Cxx,Cxy,Cxz,Cyy,Cyz,Czz", "4e-6,4e-6,-4e-6,16e-6,8e-6,64e-6"),
        ):
            self.assert_network(f"From,To,dX,dY,dZ,{columns}\nA,B,1,2,3,{cells}\n", native)

    def test_dates_that_leave_no_doubt(self):
        for date in ("2021/03/04", "20210304", "4-Mar-2021", "4 March 2021", '"March 4, 2021"', "2021.03.04"):
            self.assertIn("2021-03-04", str(self.network(f"from,to,HD,sigma,date\nA,B,1,0.01,{date}\n")), date)
        self.assertNotIn("2021", str(self.network("from,to,HD,sigma,date\nA,B,1,0.01,03/04/2021\n")))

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
        self.assert_read_back(CONFORMANCE / "agencies/snap-all-types/test1a.snp")
        folder = CONFORMANCE / "dna-all-types"
        self.assert_read_back(*(path for suffix in ("stn", "msr", "geo") for path in folder.glob("*." + suffix)))


if __name__ == "__main__":
    unittest.main()
