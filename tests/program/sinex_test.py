import unittest

import numpy as np
from geodesy import HEADER, GeodesyTest, geocentric, words

CODES = ["ALFA", "BRAV", "CHAR"]
PLACES = np.concatenate([geocentric(47, 8, 500), geocentric(48, 9, 300), geocentric(46.5, 10, 900)])
VELOCITIES = np.tile([-0.014, 0.018, 0.012], 3)
# Positions are not the first parameters, and the velocities come last.
NAMES = [("XPO", "----"), ("YPO", "----")] + [(k + axis, c) for k in ("STA", "VEL") for c in CODES for axis in "XYZ"]
VALUES = np.concatenate([[0.1, 0.3], PLACES, VELOCITIES])
POSITIONS = slice(2, 11)


def block(title, lines):
    return f"+{title}\n" + "".join(line + "\n" for line in lines) + f"-{title}\n"


def parameters(title, values, sigmas=None, names=NAMES):
    lines = []
    for index, ((kind, code, *solution), value) in enumerate(zip(names, values)):
        unit = {"STA": "m", "VEL": "m/y"}.get(kind[:3], "mas")
        line = f" {index + 1:5} {kind:<6} {code}  A {(solution or [1])[0]:4} 15:001:00000 {unit:<4} 1 {value:21.14E}"
        lines.append(line + ("" if sigmas is None else f" {sigmas[index]:11.5E}"))
    return block("SOLUTION/" + title, lines)


def matrix(title, values):
    lines = []
    for row in range(len(values)):
        columns = range(row + 1) if title.split()[1] == "L" else range(row, len(values))
        for first in range(0, len(columns), 3):
            elements = "".join(f" {values[row, column]:21.14E}" for column in columns[first:][:3])
            lines.append(f" {row + 1:5} {columns[first] + 1:5}{elements}")
    return block("SOLUTION/" + title, lines)


def sinex(*blocks):
    header = "%=SNX 2.02 TST 15:010:00000 TST 15:001:00000 15:001:86399 P 00020 1 S\n"
    return header + block("FILE/REFERENCE", [" REFERENCE FRAME    IGb14"]) + "".join(blocks) + "%ENDSNX\n"


def random_covariance(seed, size=len(NAMES)):
    factor = np.random.default_rng(seed).normal(size=(size, size + 3))
    return 1e-7 * factor @ factor.T


def estimates(covariance, values=VALUES):
    return parameters("ESTIMATE", values, np.sqrt(np.diag(covariance))) + matrix("MATRIX_ESTIMATE L COVA", covariance)


def normal_equations(weights, origin, factor=1):
    return (
        block("SOLUTION/STATISTICS", [f" VARIANCE FACTOR                {factor:22.15f}"])
        + parameters("APRIORI", origin, 0 * origin)
        + parameters("NORMAL_EQUATION_VECTOR", factor * weights @ (VALUES - origin))
        + matrix("NORMAL_EQUATION_MATRIX U", factor * weights)
    )


class Sinex(GeodesyTest):
    def run_sinex(self, text, *options, **checks):
        self.write("a.snx", text)
        return self.struve("adjust", "a.snx", "--out", "r", "--sigma-scale", "a-priori", *options, **checks)

    def assert_solution(self, places, covariance):
        self.assert_near(np.concatenate([self.values(code) for code in CODES]), places, 2e-6)
        sigmas = np.concatenate([self.values(code, "sigma_x sigma_y sigma_z") for code in CODES])
        np.testing.assert_allclose(sigmas, np.sqrt(np.diag(covariance)), rtol=1e-4)

    def test_every_form_of_a_solution_gives_its_positions_at_any_epoch(self):
        covariance = random_covariance(1)
        sigmas = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(sigmas, sigmas) + np.diag(sigmas - 1)
        kinds = {"COVA": covariance, "CORR": correlation, "INFO": np.linalg.inv(covariance)}
        given = parameters("ESTIMATE", VALUES, sigmas)
        forms = [matrix(f"MATRIX_ESTIMATE {side} {kind}", kinds[kind]) + given for side in "LU" for kind in kinds]
        forms.append(normal_equations(kinds["INFO"], VALUES.round(2), factor=2.5))
        moved = np.hstack([np.zeros((9, 2)), np.eye(9), 6 * np.eye(9)])
        for number, form in enumerate([*forms, given]):
            with self.subTest(number):
                expected = np.diag(sigmas**2) if form is given else covariance
                self.run_sinex(sinex(form))
                self.assert_solution(PLACES, expected[POSITIONS, POSITIONS])
                self.assertEqual((self.summary("r")["frame"], self.summary("r")["epoch"]), ("ITRF2014", 2015))
                self.run_sinex(sinex(form), "--epoch", "2021.0")
                self.assert_solution(moved @ VALUES, moved @ expected @ moved.T)

    def test_singular_normal_equations_take_their_datum_from_elsewhere_also_in_a_copy(self):
        shifts = np.zeros((len(NAMES), 3))
        shifts[POSITIONS] = np.tile(np.eye(3), (3, 1))
        free = np.eye(len(NAMES)) - shifts @ shifts.T / 3
        weights = free @ np.linalg.inv(random_covariance(2)) @ free
        origin = VALUES.round(2)
        self.write("a.snx", sinex(normal_equations(weights, origin)))
        offset = np.array([0.01, -0.02, 0.03])
        datum = f"position ALFA {words(PLACES[:3] + offset)} 0.002 0.002 0.002\nstation BRAV 48.00001 9 301\n"
        self.adjust(HEADER + datum + "include a.snx multiplier=2\n")
        total = weights / 4
        total[2:5, 2:5] += np.eye(3) / 0.002**2
        self.assert_solution(PLACES + np.tile(offset, 3), np.linalg.inv(total)[POSITIONS, POSITIONS])
        self.assertEqual(self.summary("r")["redundancy"], 0)
        self.assertAlmostEqual(self.summary("r")["vpv"], 0, 3)
        self.struve("convert", "net.snet", "--out", "copy.snet")
        self.struve("adjust", "copy.snet", "--out", "copy")
        self.assert_same_stations("copy", "r")
        self.struve("adjust", "a.snx", "--out", "r", code=3)
        self.assertIn("GNSS weights do not reach", self.struve("adjust", "net.snet", "--gnss-scale", 4, "--out", "r"))

    def test_constraints_are_removed_by_name_or_refused(self):
        free = 50 * random_covariance(3)
        origin, held = VALUES.round(2), [5, 6, 7, 2, 3, 4]
        constraints = random_covariance(4, 6)
        added = np.zeros_like(free)
        added[np.ix_(held, held)] = np.linalg.inv(constraints)
        covariance = np.linalg.inv(np.linalg.inv(free) + added)
        constrained = origin + covariance @ np.linalg.solve(free, VALUES - origin)
        a_priori = parameters("APRIORI", origin[held], [0] * 6, [NAMES[index] for index in held])
        start = estimates(covariance, constrained) + a_priori
        self.run_sinex(sinex(start, matrix("MATRIX_APRIORI L COVA", constraints)))
        self.assert_solution(constrained[POSITIONS], covariance[POSITIONS, POSITIONS])
        self.run_sinex(self.read("a.snx"), "--unconstrain")
        self.assert_near(np.concatenate([self.values(code) for code in CODES]), PLACES, 2e-5)
        np.testing.assert_allclose(self.values("CHAR", "sigma_z"), np.sqrt(free[10, 10]), rtol=1e-4)
        too_tight = sinex(start, matrix("MATRIX_APRIORI L COVA", constraints / 2))
        self.assertIn("not positive definite", self.run_sinex(too_tight, "--unconstrain", code=2))
        self.assertIn("no matrix of constraints", self.run_sinex(sinex(start), "--unconstrain"))

    def test_solutions_of_one_code_stay_apart(self):
        names = [("STA" + axis, "ALFA", solution) for solution in (1, 2) for axis in "XYZ"]
        spans = [f" ALFA  A    {n} P {y}:001:00000 {y}:300:00000 {y}:150:00000" for n, y in ((1, 10), (2, 14))]
        values = np.concatenate([PLACES[:3], PLACES[:3] + 0.05])
        text = sinex(block("SOLUTION/EPOCHS", spans), parameters("ESTIMATE", values, [0.001] * 6, names))
        self.assertIn("stay apart", self.run_sinex(text))
        self.assert_near(self.values("ALFA_2") - self.values("ALFA_1"), 0.05, 1e-6)
        breaks = [" ALFA  A    1 P 00:000:00000 12:100:00000 P", " ALFA  A    2 P 12:100:00000 00:000:00000 P"]
        self.write("breaks.snx", block("SOLUTION/DISCONTINUITY", breaks))
        self.run_sinex(text, "--discontinuities", "breaks.snx")
        self.assert_near(self.values("ALFA_2012100") - self.values("ALFA_1900001"), 0.05, 1e-6)

    def test_different_points_of_a_code_in_two_files_get_a_warning(self):
        other = sinex(estimates(random_covariance(2)))
        for point in "AB":
            self.write("b.snx", other.replace("ALFA  A", f"ALFA  {point}"))
            said = self.run_sinex(sinex(estimates(random_covariance(1))), "b.snx")
            self.assertEqual("taken as one station: ALFA" in said, point == "B")

    def test_damage_is_named(self):
        good = sinex(estimates(random_covariance(5)))
        for text, cause in (
            (good[: len(good) // 2], "ends inside the block"),
            (good.replace("%ENDSNX\n", ""), "cut off"),
            (good + good, "a second SINEX"),
            (good.replace("2.02", "0.05"), "versions from 1.00"),
            (good.replace("L COVA", "U COVA"), "not in the upper triangle"),
            (good.replace("L COVA", "L SRIF"), "not COVA, CORR or INFO"),
            (good.replace("STAZ   BRAV", "XGC    ----"), "a.snx:11: BRAV lacks one of STAX"),
            (good.replace("STAZ   BRAV", "STAY   BRAV"), "a.snx:13: STAY of BRAV stands twice"),
            (good.replace("m    1", "mm   1"), "the unit"),
            (good.replace("15:001:00000 m ", "15:401:00000 m "), "YY:DDD:SSSSS"),
            (good.replace("-SOLUTION/MATRIX", "    21    21  1.0E-06\n-SOLUTION/MATRIX"), "a row 21"),
            (good.replace("E+06", "E+03"), "not on the surface"),
        ):
            with self.subTest(cause):
                self.assertIn(cause, self.run_sinex(text, code=2))

    def test_what_is_written_reads_back_with_its_ids_and_correlations(self):
        self.generate(400, "--kind", "gnss")
        ids = [line.split()[1] for line in self.read("net.snet").splitlines() if line.startswith("station")]
        long_name = "Säule am Übergang, " * 5 + "x"
        extra = f'station "{long_name}"\nvector {ids[0]} "{long_name}" 10 20 30 0.01 0.01 0.01\n'
        self.write("net.snet", self.read("net.snet") + extra)
        self.write("chosen.txt", "\n".join([*ids[:30], long_name]))
        pair = ["--pair", f"{ids[5]},{ids[20]}"]
        for choice, solver in (("@chosen.txt", "out-of-core"), ("all", "auto")):
            self.struve("adjust", "net.snet", "--out", "r", "--sinex", choice, "--solver", solver, *pair)
            self.assertLessEqual(max(map(len, self.read("r/solution.snx").splitlines())), 80)
            self.struve("adjust", "r/solution.snx", "--out", "back", *pair)
            back, whole = self.table("back/stations.csv"), self.table()
            self.assertEqual(list(back), [*ids[:30], long_name] if choice != "all" else list(whole))
            for name, row in back.items():
                for column in "x y z sigma_x sigma_y sigma_z sigma_north sigma_up".split():
                    self.assertAlmostEqual(float(row[column]), float(whole[name][column] or 0), delta=1.1e-6)
            along = [float(self.rows(f"{folder}/pairs.csv")[0]["sigma_along"]) for folder in ("r", "back")]
            self.assertAlmostEqual(*along, 6)

    def test_a_free_network_reads_back_too(self):
        sides = [(0, 1), (1, 2), (0, 2)]
        places = PLACES.reshape(3, 3)
        text = "".join(f"station {code} x={x} y={y} z={z}\n" for code, (x, y, z) in zip(CODES, places))
        text += "".join(
            f"vector {CODES[a]} {CODES[b]} {words(places[b] - places[a])} .003 .003 .003\n" for a, b in sides
        )
        self.adjust(HEADER + text, "--free", "--sinex", "all")
        self.struve("adjust", "r/solution.snx", "--out", "r")
        self.assert_solution(PLACES, np.eye(9) * 0.003**2 * 2 / 9)


if __name__ == "__main__":
    unittest.main()
