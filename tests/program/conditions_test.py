import itertools
import math
import random
import re
import unittest

from program import ProgramTest

SIGMA = 0.003


def braced_grid(rows, columns, width=1000, scatter=0):
    draw = random.Random(rows * columns)
    places = {
        (row, column): (1000 * row + draw.uniform(-scatter, scatter), width * column + draw.uniform(-scatter, scatter))
        for row in range(rows)
        for column in range(columns)
    }
    sides = [
        ((row, column), other)
        for row, column in places
        for other in ((row + 1, column), (row, column + 1), (row + 1, column + 1), (row + 1, column - 1))
        if other in places
    ]
    return places, sides


def rigidity_rank(count, sides, draw, prime=2**61 - 1):
    """The rank of the distances' design matrix at random places, by exact elimination."""
    places = [(draw.randrange(prime), draw.randrange(prime)) for _ in range(count)]
    pivots = {}
    for a, b in sides:
        row = [0] * (2 * count)
        for axis in (0, 1):
            row[2 * a + axis] = (places[a][axis] - places[b][axis]) % prime
            row[2 * b + axis] = -row[2 * a + axis] % prime
        for column, pivot in pivots.items():
            row = [(own * pivot[column] - other * row[column]) % prime for own, other in zip(row, pivot)]
        if any(row):
            pivots[next(column for column, value in enumerate(row) if value)] = row
    return len(pivots)


class Conditions(ProgramTest):
    def survey(self, places, sides):
        draw = random.Random(1816)
        names = {station: number for number, station in enumerate(places)}
        lines = ["struve-network 1", "surface plane"]
        lines += [f"station {names[station]} {north} {east} datum" for station, (north, east) in places.items()]
        lines += [
            f"distance {names[a]} {names[b]} {math.dist(places[a], places[b]) + draw.gauss(0, SIGMA):.6f} {SIGMA}"
            for a, b in sides
        ]
        self.write("net.snet", "\n".join(lines) + "\n")
        return self.struve("conditions", "net.snet", "--out", "figures")

    def assert_as_by_coordinates(self):
        self.struve("adjust", "net.snet", "--out", "adjusted", "--tolerance", "none")
        for ours, theirs in zip(
            self.rows("figures/corrections.csv"), self.rows("adjusted/observations.csv"), strict=True
        ):
            self.assertAlmostEqual(float(ours["residual"]), float(theirs["residual"]), delta=2e-6)

    def test_chains_of_rectangles_are_adjusted_as_by_coordinates(self):
        for width, scatter in ((1000, 0), (1000, 0.01), (1000, 200), (50, 0)):
            with self.subTest(width=width, scatter=scatter):
                self.survey(*braced_grid(2, 12, width, scatter))
                self.assert_as_by_coordinates()

    def test_stations_on_a_circle_are_adjusted_as_by_coordinates(self):
        places = {angle: (900 * math.cos(angle), 900 * math.sin(angle)) for angle in (0.1, 0.9, 2.2, 3.0, 4.4, 5.1)}
        self.survey(places, list(itertools.combinations(places, 2)))
        self.assert_as_by_coordinates()
        self.assertEqual({row["shape"] for row in self.rows("figures/figures.csv")}, {"quadrilateral"})

    def test_a_central_point_is_told_from_a_quadrilateral_in_any_order(self):
        for corners in itertools.permutations(((0, 0), (1000, 100), (400, 900), (450, 300))):
            self.survey(dict(enumerate(corners)), list(itertools.combinations(range(4), 2)))
            (figure,) = self.rows("figures/figures.csv")
            self.assertEqual(figure["shape"], "central-point")
            self.assertLess(abs(float(figure["misclosure"])), 50)

    def test_the_missing_conditions_are_those_that_the_rank_leaves(self):
        draw = random.Random(1855)
        for _ in range(60):
            count = draw.randint(8, 30)
            angles = [2 * math.pi * (station + draw.random() / 2) / count for station in range(count)]
            places = dict(enumerate((1000 * math.cos(angle), 700 * math.sin(angle)) for angle in angles))
            reach, share = draw.randint(3, count), draw.uniform(1.6, 2.6)
            near = [(a, b) for a, b in itertools.combinations(range(count), 2) if b - a <= reach]
            sides = draw.sample(near, min(len(near), int(share * count)))
            missing = re.search(r"(\d+) conditions? missing", self.survey(places, sides))
            found = len(self.rows("figures/figures.csv")) + (int(missing[1]) if missing else 0)
            self.assertEqual(found, len(sides) - rigidity_rank(count, sides, draw), sides)

    def test_a_large_grid_of_squares_converges_to_its_noise(self):
        self.survey(*braced_grid(140, 140))
        redundancy = 139**2
        vpv = sum((float(row["residual"]) / SIGMA) ** 2 for row in self.rows("figures/corrections.csv"))
        self.assertAlmostEqual(vpv, redundancy, delta=4 * math.sqrt(2 * redundancy))


if __name__ == "__main__":
    unittest.main()
