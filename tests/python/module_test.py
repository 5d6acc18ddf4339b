"""The Python module, against the program's files and against dense NumPy."""

import io
import os
import pickle
import re
import shutil
import signal
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import scipy.sparse as sparse
import struve
from numpy.testing import assert_allclose, assert_array_equal
from program import ROOT, ProgramTest

VILLAGE = ROOT / "datasets/village.snet"
SOLVERS = ("auto", "out-of-core", "cholmod", "dense")


def grid(side):
    chain = sparse.diags([-1, 2, -1], [-1, 0, 1], (side, side))
    return sparse.kronsum(chain, chain, "csr")


def shuffled_blocks(random, nodes):
    """Positive definite, with dense blocks of 1 to 8 rows that lie scattered."""
    links = sparse.random(nodes, nodes, min(1, 2 / nodes), random_state=random).toarray() > 0
    node = random.permutation(np.repeat(np.arange(nodes), random.randint(1, 9, nodes)))
    values = random.uniform(-1, 1, (len(node), len(node)))
    matrix = (values + values.T) * (links | links.T | np.eye(nodes, dtype=bool))[np.ix_(node, node)]
    matrix += np.eye(len(node)) * (0.01 - np.linalg.eigvalsh(matrix)[0])
    scale = 10 ** random.uniform(-3, 3, len(node))
    return matrix * np.outer(scale, scale), scale


class ModuleTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.here)

    def assert_table_is_file(self, table, path):
        rows = self.rows(path)
        self.assertEqual(list(table), list(rows[0]))
        for name, column in table.items():
            cells = [row[name] for row in rows]
            if column.dtype.kind == "U":
                assert_array_equal(column, cells, name)
            else:
                self.assertIn(column.dtype, (np.float64, np.int64))
                # The files have 6 digits of an error, and 7 decimals or more of a position.
                digits = 1e-10 if name in ("x", "y", "z", "lat", "lon", "observed", "adjusted") else 1e-5
                assert_allclose(column, [float(cell or "nan") for cell in cells], digits, 6e-7, err_msg=name)

    def assert_same_files(self, first, second):
        names = sorted(os.listdir(first))
        self.assertEqual(names, sorted(os.listdir(second)))
        for name in names:
            if name.endswith((".csv", ".geojson")):
                self.assertEqual(self.read(f"{first}/{name}"), self.read(f"{second}/{name}"), name)


class Adjust(ModuleTest):
    def test_the_options_and_every_table_are_the_programs(self):
        function = "Mill.north=1,Barn.north=-1"
        self.struve(
            *("adjust", VILLAGE, "--out", "program", "--reject-outliers", "--test-control", "--blocks", 2, "--geojson"),
            *("--pair", "Mill,Barn", "--covariance", "Mill,Barn", "--function", function, "--confidence", 0.99),
            *("--save-network", "program.snet"),
        )
        with self.assertWarnsRegex(struve.AdjustmentWarning, "1 observation rejected"):
            result = struve.adjust(
                VILLAGE, reject_outliers=True, test_control=True, blocks=2, geojson=True, free=False, memory=None,
                pair=("Mill", "Barn"), covariance=["Mill", "Barn"], function={"Mill.north": 1, "Barn.north": -1},
                confidence=0.99, save_network="module.snet",
            )
        self.assertEqual(self.read("module.snet"), self.read("program.snet"))
        self.assertFalse(os.path.exists("struve-results"))
        for name in ("stations", "observations", "pairs", "rejections", "blocks", "control", "functions"):
            self.assert_table_is_file(result.table(name), f"program/{name}.csv")
        for name in ("vpv", "redundancy", "global_test", "warnings", "inputs", "control_test"):
            self.assertEqual(result.summary[name], self.summary("program")[name])
        result.write("module")
        self.assert_same_files("module", "program")
        expected = pandas.read_csv("program/covariance.csv", index_col=0).to_numpy()
        assert_allclose(result.covariance("Mill", "Barn"), expected, 1e-8)
        difference = np.array([1, 0, -1, 0])
        assert_allclose(
            result.covariance({"Mill.north": 1, "Barn.north": -1}, "Mill.east")[0],
            [difference @ expected @ difference, difference @ expected[1]],
            1e-7,
        )
        for wrong in ("Church", "Nowhere", "Mill.west", {"Nowhere.north": 1}):
            self.assertRaises(struve.InputError, result.covariance, wrong)

    def test_tables_of_many_pieces_also_from_scratch_files(self):
        self.generate(3000, "--kind", "national")
        self.struve("adjust", "net.snet", "--out", "program")
        result = struve.adjust("net.snet", solver="out-of-core", threads=3, quiet=True)
        self.assertGreater(len(result.observations["id"]), 25000)
        struve.cholesky(grid(3), threads=1)
        for name in ("stations", "observations", "parameters"):
            self.assert_table_is_file(getattr(result, name), f"program/{name}.csv")

    def test_a_recomputation_with_frames_geoid_grid_and_sinex(self):
        self.call(sys.executable, ROOT / "datasets/archive.py", ".")
        self.write(
            "job.snet",
            "surface ellipsoid GRS80\ninclude marks.csv frame=GDA2020\ninclude datum.snx\nrole PM10 free\n"
            "include gnss-2004.snet frame=GDA94\ninclude gnss-2016-*.snet frame=ITRF2014 epoch=2016.2\n",
        )
        options = {"frame": "GDA2020", "geoid": "geoid.gtx", "crs": "EPSG:7855", "sinex": "all"}
        self.struve("adjust", "job.snet", "--out", "program", *(f"--{key}={value}" for key, value in options.items()))
        result = struve.adjust("job.snet", out="module", quiet=True, **options)
        self.assert_table_is_file(result.stations, "program/stations.csv")
        self.assert_same_files("module", "program")
        self.assertTrue(np.isfinite(result.stations["grid_east"]).any())
        result.write_sinex("one.snx", ["PM10"])
        assert_allclose(
            struve.adjust("one.snx", quiet=True).covariance("PM10"), result.covariance("PM10"), 1e-6, 1e-12
        )

    def test_a_levelling_loop_from_every_kind_of_table(self):
        for ids in (["A", 'Tōkyō, "𠮷"', "=#;\t€"], [1, 2, 2**60 + 1]):
            marks = {"id": ids, "up": [10.125, None, np.nan], "fixed": [True, False, False]}
            lines = {"type": "height-difference", "from": ids, "to": ids[1:] + ids[:1], "sigma": 0.002}
            lines["value"] = np.array([1.001, 2.001, -2.999])
            frames = pandas.DataFrame(marks), pandas.DataFrame(lines)
            for tables in (
                (marks, lines),
                frames,
                (frames[0].set_index("id"), frames[1].convert_dtypes()),
                (frames[0].convert_dtypes(), frames[1].to_records(index=False)),
                (marks | {"up": np.ma.masked_equal([10.125, 5, 5], 5)}, io.StringIO(frames[1].to_csv(index=False))),
            ):
                result = struve.adjust(*tables, sigma_scale="a-priori", quiet=True)
                stations = pandas.DataFrame(result.stations)
                self.assertEqual(list(stations["id"]), list(map(str, ids)))
                assert_allclose(stations["z"], [10.125, 11.125, 13.125], 0, 1e-9)
                assert_allclose(result.observations["residual"], -0.001, 1e-8)
                assert_allclose(result.covariance(*ids[1:]), np.array([[2, 1], [1, 2]]) * 0.002**2 / 3)

    def test_results_are_an_input_again(self):
        first = struve.adjust(VILLAGE, reject_outliers=True, quiet=True)
        second = struve.adjust(first.stations, pandas.DataFrame(first.observations), quiet=True)
        for name in ("x", "y", "sigma_north"):
            assert_allclose(second.stations[name], first.stations[name], 0, 1e-7)

    def test_errors_have_the_programs_messages(self):
        self.write("bad.snet", "struve-network 1\nstation A 0 0 fixed\ndistance A B ten 0.01\n")
        self.write("loose.snet", VILLAGE.read_text() + "station Far 6412000 318000\ndistance Mill Far 900 0.01\n"
                   "station Further 6411000 318000\ndistance Far Further 1000 0.01\ndistance Mill Further 1500 0.01\n")
        for path, options, error, code in (
            ("bad.snet", {}, struve.InputError, 2),
            ("absent.snet", {}, struve.InputError, 2),
            (VILLAGE, {"tolerence": 1}, struve.InputError, 2),
            (VILLAGE, {"confidence": 2}, struve.InputError, 2),
            (VILLAGE, {"iterations": 1}, struve.UnsolvableError, 3),
            ("loose.snet", {}, struve.UnsolvableError, 3),
        ):
            printed = self.struve("adjust", path, *(f"--{key}={value}" for key, value in options.items()), code=code)
            with self.assertRaises(error) as caught:
                struve.adjust(path, quiet=True, **options)
            self.assertEqual(str(caught.exception).splitlines(), re.findall("(?m)^error: (.*)", printed))
            self.assertEqual(caught.exception.result is not None, code == 3)
            self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).args, caught.exception.args)
        self.assertIn("Far", caught.exception.result.stations["id"])
        self.assertRaisesRegex(struve.ResourceError, "memory", struve.adjust, VILLAGE, memory="1M")
        self.assertRaises(struve.CheckError, struve.adjust, VILLAGE, control_limit=1e-300, quiet=True)

    def test_wrong_tables_are_refused(self):
        for table, words in (
            (7, "not int"),
            ({}, "no columns"),
            ({"id": ["A", "B"], "up": [1.0]}, "has 1 rows"),
            ({"id": ["A"], "up": np.ones((1, 2))}, "no list"),
            ({"id": ["A"], "up": np.array([1j])}, "no list"),
            ({"id": ["A", "B"], "up": np.array([1, np.inf])}, "table-1:3"),
        ):
            self.assertRaisesRegex(struve.InputError, words, struve.adjust, table)

    def test_a_users_file_is_never_replaced(self):
        os.mkdir("mine")
        self.write("mine/stations.csv", "mine")
        self.assertRaises(struve.InputError, struve.adjust, VILLAGE, out="mine")
        self.assertRaises(struve.InputError, struve.adjust(VILLAGE, quiet=True).write, "mine")
        self.assertEqual((os.listdir("mine"), self.read("mine/stations.csv")), (["stations.csv"], "mine"))

    def test_the_manual_runs(self):
        shutil.copytree(ROOT / "datasets", "datasets")
        blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())
        self.assertGreater(len(blocks), 2)
        self.assertIn("Mill", self.call(sys.executable, "-c", "".join(blocks)))


class Cholesky(ModuleTest):
    def test_every_solver_agrees_with_dense_numpy(self):
        random = np.random.RandomState(1816)
        for nodes, form in zip((1, 2, 7, 30, 60, 90), ("csr", "csc", "coo", "lil", "dok", "bsr")):
            dense, scale = shuffled_blocks(random, nodes)
            matrix = sparse.coo_matrix(dense).asformat(form)
            scales = np.outer(scale, scale)
            inverse = np.linalg.inv(dense / scales)
            right = random.normal(size=(len(dense), 3))
            for solver in SOLVERS:
                factor = struve.cholesky(matrix, solver=solver)
                solution = factor.solve(right * scale[:, None])
                assert_allclose(solution * scale[:, None], inverse @ right, 0, 1e-8)
                assert_allclose(factor.solve(right[:, 1] * scale), solution[:, 1], 1e-7)
                assert_allclose(factor.selected_inverse().toarray() * scales, inverse * (dense != 0), 0, 1e-8)
                assert_allclose(factor.inverse_diagonal() * scale**2, np.diag(inverse), 1e-9)
                assert_allclose(factor.log_determinant(), np.linalg.slogdet(dense)[1], 0, 1e-8)

    def test_the_smallest_matrices(self):
        empty = struve.cholesky(sparse.csr_matrix((0, 0)))
        self.assertEqual((empty.solve([]).size, empty.selected_inverse().nnz, empty.log_determinant()), (0, 0, 0))
        repeated = sparse.coo_matrix(([100, 100], ([0, 0], [0, 0])))
        assert_allclose(struve.cholesky(repeated).solve([400]), [2])
        self.assertEqual(struve.cholesky(grid(2)).solve(np.empty((4, 0))).shape, (4, 0))

    def test_a_budget_holds_whatever_the_process_held_before(self):
        side = 250
        matrix = grid(side)
        np.ones(50_000_000)
        with self.assertRaisesRegex(struve.ResourceError, "--solver out-of-core needs") as caught:
            struve.cholesky(matrix, memory="1M", solver="dense")
        budget = str(caught.exception).split()[-1]
        self.assertLess(int(budget.removesuffix("M")), 400)
        factor = struve.cholesky(matrix, memory=budget, solver="out-of-core")
        waves = 2 - 2 * np.cos(np.arange(1, side + 1) * np.pi / (side + 1))
        eigenvalues = np.add.outer(waves, waves)
        assert_allclose(factor.log_determinant(), np.log(eigenvalues).sum(), 1e-12)
        assert_allclose(factor.inverse_diagonal().sum(), (1 / eigenvalues).sum(), 1e-10)

    def test_wrong_matrices_are_refused(self):
        good = grid(3)
        compressed, listed = good.copy(), good.tocoo()
        compressed.indices[3] = listed.row[3] = 10**9
        for matrix, words in (
            (good.toarray(), "scipy.sparse"),
            (None, "scipy.sparse"),
            (good[:4], "square"),
            (good * 1j, "real"),
            (sparse.tril(good), r"symmetric.*\[0, 1\] is 0"),
            (good + 1e-9 * sparse.eye(9, k=4), "symmetric"),
            (good * np.nan, "finite"),
            (compressed, "damaged"),
            (listed, "damaged"),
        ):
            self.assertRaisesRegex(struve.InputError, words, struve.cholesky, matrix)
        for options in ({"solver": "quick"}, {"memory": "much"}, {"memory": 0}, {"threads": 1.5}, {"progress": 1}):
            self.assertRaises(struve.InputError, struve.cholesky, good, **options)
        for right in (np.ones(8), np.ones((9, 1, 1)), 1.0, ["a"] * 9, np.full(9, np.inf), good):
            self.assertRaises(struve.InputError, struve.cholesky(good).solve, right)
        for solver in SOLVERS:
            for matrix in (-good, good - 2 * sparse.eye(9), sparse.csr_matrix((3, 3))):
                self.assertRaisesRegex(struve.UnsolvableError, "definite", struve.cholesky, matrix, solver=solver)


class Waiting(ModuleTest):
    def test_other_threads_run_meanwhile_and_progress_comes_to_the_caller(self):
        os.mkfifo("pipe")
        heard = []
        # The adjustment cannot end before this thread has written, which takes the interpreter's lock.
        writer = threading.Thread(target=lambda: self.write("pipe", VILLAGE.read_text()))
        writer.start()
        struve.adjust("pipe", quiet=True, progress=lambda *report: heard.append((*report, threading.get_ident())))
        writer.join()
        phases, fractions, threads = zip(*heard)
        self.assertLess(phases.index("ordering"), phases.index("factoring"))
        self.assertTrue(all(0 <= fraction <= 1 + 1e-9 for fraction in fractions))
        self.assertEqual(set(threads), {threading.get_ident()})

    def test_ctrl_c_stops_the_work(self):
        os.mkfifo("pipe")

        def interrupt_and_feed():
            with open("pipe", "w") as pipe:
                os.kill(os.getpid(), signal.SIGINT)
                noticed.wait()
                pipe.write(self.read("net.snet"))

        def notice(*arguments):
            noticed.set()
            signal.default_int_handler(*arguments)

        self.generate(3000)
        noticed = threading.Event()
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, notice))
        threading.Thread(target=interrupt_and_feed, daemon=True).start()
        self.assertRaises(KeyboardInterrupt, struve.adjust, "pipe", out="results")
        self.assertFalse(os.path.exists("results/stations.csv"))
        self.assertRaises(ZeroDivisionError, struve.adjust, VILLAGE, progress=lambda *_: 1 / 0)

    def test_calls_from_several_threads_take_turns(self):
        matrix = grid(40)
        factor = struve.cholesky(matrix, threads=2)

        def work(threads):
            struve.adjust(VILLAGE, threads=threads, quiet=True)
            return factor.solve(matrix @ np.full(1600, threads))

        with ThreadPoolExecutor(4) as pool:
            for threads, solution in enumerate(pool.map(work, range(1, 9)), 1):
                assert_allclose(solution, threads)


if __name__ == "__main__":
    unittest.main()
