"""Geodesy by hand, for the tests to compare the program with."""

import numpy as np
from program import ProgramTest

AXIS, ECCENTRICITY_SQUARED = 6378137.0, 0.00669438002290
SECOND = np.radians(1 / 3600)
HEADER = "surface ellipsoid GRS80\nangles deg\nerrors a-priori\n"


def prime_radius(latitude):
    return AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2)


def local_axes(latitude, longitude):
    """The rows are north, east and up."""
    (sin_phi, sin_lam), (cos_phi, cos_lam) = (f(np.radians([latitude, longitude])) for f in (np.sin, np.cos))
    north = [-sin_phi * cos_lam, -sin_phi * sin_lam, cos_phi]
    return np.array([north, [-sin_lam, cos_lam, 0], [cos_phi * cos_lam, cos_phi * sin_lam, sin_phi]])


def geocentric(latitude, longitude, height=0):
    radius = prime_radius(latitude)
    return local_axes(latitude, longitude)[2] * (radius * np.array([1, 1, 1 - ECCENTRICITY_SQUARED]) + height)


def words(values):
    return " ".join(f"{value:.17e}" for value in values)


class GeodesyTest(ProgramTest):
    def adjust(self, text, *options, **checks):
        """Adjusts a .snet text into the folder r, and returns what the program says."""
        self.write("net.snet", text)
        return self.struve("adjust", "net.snet", "--out", "r", *options, **checks)

    def table(self, name="r/stations.csv"):
        return {row["id"]: row for row in self.rows(name)}

    def values(self, key, columns="x y z", name="r/stations.csv"):
        row = self.table(name)[key]
        return np.array([float(row[column]) for column in columns.split()])

    def assert_near(self, found, expected, limit):
        np.testing.assert_allclose(found, expected, rtol=0, atol=limit)
