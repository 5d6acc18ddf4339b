"""A small network on GRS80 whose observations follow from plain vector geometry, to test readers against."""

import math
import os

from program import STRUVE, ProgramTest

AXIS, FLATTENING = 6378137.0, 1 / 298.257222101
SECOND = math.radians(1 / 3600)


def dot(a, b):
    return sum(x * y for x, y in zip(a, b))


def cross(a, b):
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def axes(latitude, longitude):
    """North, east and up."""
    phi, lam = math.radians(latitude), math.radians(longitude)
    up = [math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)]
    east = [-math.sin(lam), math.cos(lam), 0]
    return cross(up, east), east, up


def geocentric(point, above=0):
    latitude, longitude, height = point
    up, squared = axes(latitude, longitude)[2], FLATTENING * (2 - FLATTENING)
    prime = AXIS / math.sqrt(1 - squared * up[2] ** 2)
    return [(prime * (1 - squared * (axis == 2)) + height + above) * up[axis] for axis in range(3)]


def vector(start, end, instrument=0, target=0):
    return [b - a for a, b in zip(geocentric(start, instrument), geocentric(end, target))]


def sight(start, end, instrument=0, target=0, xi=0, eta=0):
    """The length, and the azimuth and zenith angle in degrees about a plumb line that is deflected by seconds."""
    plumb = axes(start[0] + xi / 3600, start[1] + eta / 3600 / math.cos(math.radians(start[0])))
    north, east, up = (dot(axis, vector(start, end, instrument, target)) for axis in plumb)
    return (
        math.hypot(north, east, up),
        math.degrees(math.atan2(east, north)) % 360,
        math.degrees(math.atan2(math.hypot(north, east), up)),
    )


def transformed(x, ppm, seconds, shift=(0, 0, 0)):
    """By the matrix with the rows (1, z, -y), (-z, 1, x) and (y, -x, 1)."""
    a, b, c = (SECOND * angle for angle in seconds)
    return [t + (1 + 1e-6 * ppm) * dot(row, x) for t, row in zip(shift, ((1, c, -b), (-c, 1, a), (b, -a, 1)))]


def sexagesimal(degrees, decimals):
    """Degrees, minutes, and seconds times 10^decimals, of the size."""
    minutes, seconds = divmod(round(abs(degrees) * 3600 * 10**decimals), 60 * 10**decimals)
    return *divmod(minutes, 60), seconds


class TruthTest(ProgramTest):
    def shell(self, script):
        return self.call("bash", "-e", "-c", script, env=os.environ | {"PATH": f"{STRUVE.parent}:{os.environ['PATH']}"})

    def column(self, table, name):
        return [row[name] for row in self.rows(f"out/{table}.csv")]

    def parameters(self):
        return {row["id"]: float(row["value"]) for row in self.rows("out/parameters.csv")}

    def assert_truth(self, points, metres):
        rows = {row["id"]: row for row in self.rows("out/stations.csv")}
        for name, point in points.items():
            self.assertLess(math.dist([float(rows[name][axis]) for axis in "xyz"], geocentric(point)), metres, name)

    def assert_copy_agrees(self, *inputs):
        """With the results in `out`."""
        self.struve("convert", *inputs, "--out", "copy.snet")
        self.struve("adjust", "copy.snet", "--out", "copy")
        self.assert_same_stations("copy", "out", 2e-6, 1e-3)
        self.assertAlmostEqual(
            self.summary("copy")["vpv"], self.summary("out")["vpv"], delta=1e-5 * self.summary("out")["vpv"] + 1e-5
        )
        self.assertEqual(self.summary("copy")["redundancy"], self.summary("out")["redundancy"])
        for table, columns in (
            ("observations", ("type", "from", "to", "status", "key")),
            ("parameters", ("id",)),
            ("stations", ("status", "description")),
        ):
            rows = [
                sorted([row.get(name) for name in columns] for row in self.rows(f"{run}/{table}.csv"))
                for run in ("copy", "out")
            ]
            self.assertEqual(*rows)
