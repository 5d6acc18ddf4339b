"""Helmert blocks with one make, held to the whole adjustment."""

import os
import re
import shutil
import unittest

from program import STRUVE, CyclesTest


class EqualToTheWhole(CyclesTest):
    def test_each_kind_of_network_on_one_to_three_levels(self):
        for kind, stations in (("plane", 1500), ("national", 1500), ("gnss", 500), ("levelling", 1000)):
            self.generate(stations, "--kind", kind, "--offset", 1 if kind == "national" else 10)
            self.adjust()
            for levels in (1, 2, 3):
                with self.subTest((kind, levels)):
                    self.split("--blocks", 8, "--levels", levels)
                    self.make()
                    self.assert_blocks_equal_whole()

    def test_free_networks(self):
        for kind, levels in (("plane", 1), ("plane", 3), ("ellipsoid", 2), ("gnss", 2), ("levelling", 2)):
            self.generate(600, "--kind", kind, "--offset", 3)
            given = self.read("net.snet")
            for role, options in (("", ["--free"]), (" datum", [])):
                with self.subTest((kind, levels, role)):
                    self.write("net.snet", re.sub(r"(?m)^(station .*) fixed\S*", rf"\1{role}", given))
                    self.adjust(*options)
                    self.assertGreater(self.summary("whole")["defect"], 0)
                    self.split("--blocks", 8, "--levels", levels)
                    self.make(*options)
                    self.assert_blocks_equal_whole()

    def test_a_defect_is_named_until_an_edit_fills_it(self):
        self.generate(300, "--kind", "levelling")
        self.write("net.snet", re.sub(r" fixed\S*", "", self.read("net.snet")))
        self.split("--blocks", 4)
        self.assertIn("nothing determines a shift", self.make(code=2))
        inner = re.search(r"(?m)^station (\S+) (?!.*outer)", self.read("blocks/block-3.snet"))[1]
        line = f"height {inner} 50 0.3\n"
        self.append("blocks/block-3.snet", line)
        self.append("net.snet", line)
        self.adjust()
        self.make()
        self.assert_blocks_equal_whole()

    def test_the_questions_that_need_cofactors_across_blocks(self):
        self.generate(400, "--kind", "gnss")
        self.append("net.snet", "".join(f"pair {first} {first + 100}\n" for first in range(10, 16)))
        options = "--pair 20,300 --covariance 5,250,399 --sinex 7,150,333 --function 9.up=1,390.up=-1".split()
        self.adjust(*options)
        self.split("--blocks", 4, "--levels", 2)
        self.make(*options)
        self.assert_blocks_equal_whole()
        for name in ("correlation.csv", "functions.csv"):
            self.assert_same_table(name)
        for folder in ("whole", "blocks/results"):
            self.struve("adjust", f"{folder}/solution.snx", "--out", f"{folder}-back")
        self.assertEqual(len(self.assert_same_stations("blocks/results-back", "whole-back")), 3)

    def test_stations_that_are_left_out(self):
        self.generate(300)
        self.append("net.snet", "station lone 1 2\nstation spur 3000000 5000000\ndistance 7 spur 100\n")
        self.append("net.snet", "distance 5 6 1000 ignored key=mine\n")
        self.append("net.snet", "station nowhere\ndistance 8 nowhere 100\ndistance 8 nowhere 100\n")
        self.adjust()
        self.split("--blocks", 4)
        self.make()
        self.assert_blocks_equal_whole()

    def test_the_cycles_reject_what_the_whole_adjustment_does(self):
        self.generate(1000, "--blunders", 0.002)
        self.adjust("--reject-outliers")
        self.assertGreater(self.summary("whole")["rejected"], 5)
        self.split("--blocks", 4, "--levels", 2, "--reject-outliers")
        self.make()
        self.assert_blocks_equal_whole()
        self.assert_same_table("rejections.csv")

    def test_variance_components(self):
        self.generate(500, "--kind", "gnss")
        self.adjust("--gnss-vertical", 3, "--gnss-components")
        self.split("--blocks", 4, "--gnss-vertical", 3, "--gnss-components")
        self.make()
        found, expected = (self.rows(f"{folder}/variance_components.csv") for folder in ("blocks/results", "whole"))
        self.assertEqual([row["group"] for row in found], ["vector-horizontal", "vector-vertical"])
        for row, other in zip(found, expected):
            limit = float(other["sigma_factor_error"]) / 10
            self.assertAlmostEqual(float(row["sigma_factor"]), float(other["sigma_factor"]), delta=limit)

    def test_no_convergence_is_told_by_every_make(self):
        self.generate(300, "--offset", 300)
        self.split("--blocks", 4)
        for _ in range(2):
            self.assertIn("no convergence", self.make("--iterations 1", code=2))
            self.assertFalse(self.summary("blocks/results")["converged"])
        self.make()
        self.assertTrue(self.summary("blocks/results")["converged"])


class NeverStale(CyclesTest):
    def setUp(self):
        super().setUp()
        self.generate(800)
        self.split("--blocks", 8, "--levels", 3)

    def steps(self, *options):
        return re.findall(r" step (.*?) --", self.make(*options))

    def tables(self):
        return [self.read(f"blocks/results/{name}.csv") for name in ("stations", "observations", "blocks")]

    def test_new_observations_reduce_only_their_path(self):
        self.make()
        self.assertEqual(self.steps(), [])
        block = self.read("blocks/block-3.snet")
        added = re.search(r"(?m)^distance .*(?= key=)", block)[0] + "\n"
        before = (self.here / "blocks/block-3.snet").stat()
        self.append("blocks/block-3.snet", added)
        os.utime(self.here / "blocks/block-3.snet", ns=(before.st_atime_ns, before.st_mtime_ns))  # make sees nothing
        upwards = [step for step in self.steps() if step.startswith(("reduce", "join"))]
        parents = {row["block"]: row["parent"] for row in self.rows("blocks/results/blocks.csv")}
        path = [parents["3"]]
        while parents[path[-1]]:
            path.append(parents[path[-1]])
        self.assertGreater(len(path), 1)
        self.assertEqual(upwards, ["reduce block-3.snet", *(f"join join-{join}" for join in path[:-1])])
        self.append("net.snet", added)
        self.adjust()
        self.assert_blocks_equal_whole()

    def test_a_new_station_in_a_block_is_appended(self):
        self.make()
        block = self.read("blocks/block-2.snet")
        (first, north, east), (second, *other) = re.findall(r"(?m)^station (\S+) (\S+) (\S+)$", block)[:2]
        north, east = float(north) + 700, float(east) + 900
        length = ((north - float(other[0])) ** 2 + (east - float(other[1])) ** 2) ** 0.5
        added = f"station new {north} {east}\ndistance {first} new 1140.2\ndistance {second} new {length}\n"
        for name in ("blocks/block-2.snet", "net.snet"):
            self.append(name, added)
        self.make()
        self.adjust()
        self.assert_blocks_equal_whole()

    def test_a_failed_edit_leaves_no_results(self):
        self.make()
        self.append("blocks/block-5.snet", "nonsense\n")
        self.assertIn("block-5.snet:", self.make(code=2))
        self.assertFalse((self.here / "blocks/results/summary.json").exists())

    def test_options_redo_what_they_concern(self):
        self.make()
        self.assertEqual(self.steps("--memory 1G"), [])
        self.assertEqual([step.split()[0] for step in self.steps("--sigma-scale a-priori")], ["review", "gather"])
        self.assertEqual(self.summary("blocks/results")["sigma_scale"], "a-priori")
        self.assertIn("no option --frees", self.make("--frees", code=2))

    def test_a_new_split_starts_afresh(self):
        self.make()
        self.generate(500, "--seed", 5)
        self.adjust()
        for words in (["--blocks", 8, "--levels", 3], ["--blocks", 3]):
            self.split(*words)
            self.assertFalse((self.here / "blocks/results").exists())
            self.make()
            self.assert_blocks_equal_whole()
        self.assertEqual(len(list(self.here.glob("blocks/*.buffer"))), 3)

    def test_a_crash_at_any_step_gives_the_same_bytes(self):
        shutil.copytree(self.here / "blocks", self.here / "untouched")
        self.make()
        expected = self.tables()
        shutil.rmtree(self.here / "blocks")
        (self.here / "untouched").rename(self.here / "blocks")
        # Every seventh step is killed, in turn before and after its work.
        self.write("crash", 'echo >>../count; n=$(wc -l <../count)\n[ $((n % 14)) = 0 ] || "$@" || exit\n')
        self.append("crash", "[ $((n % 7)) != 0 ] || kill -9 $$\n")
        self.call("sh", "-c", "for try in $(seq 30); do make -C blocks RUN='sh ../crash' && exit; done; false")
        self.assertEqual(self.tables(), expected)

    def test_a_damaged_or_foreign_buffer_is_named(self):
        self.make()
        good = (self.here / "blocks/block-1.buffer").read_bytes()
        (self.here / "blocks/block-1.buffer").write_bytes(good[:-100])
        self.assertRegex(self.make(code=2), "block-1.buffer.*checksum")
        self.struve("reduce", "blocks/block-1.snet", "--out", "blocks/block-1.buffer")
        self.assertIn("block-1.buffer is not from this cycle", self.make(code=2))
        (self.here / "blocks/block-1.buffer").unlink()
        self.make()

    def test_srun_is_asked_for_one_task_and_enough_memory(self):
        self.write("srun", '#!/bin/sh\necho "$1 $2" >>../asked\nmemory=${3#--mem=}\n')
        self.append("srun", 'shift 3\nexec "$@" --memory $memory\n')
        (self.here / "srun").chmod(0o755)
        self.call("make", "-C", "blocks", "RUN=../srun", "OPTIONS=--solver multifrontal", f"STRUVE={STRUVE}")
        self.assertEqual(set(self.read("asked").splitlines()), {"--ntasks=1 --nodes=1"})

    def test_a_dry_run_ends(self):
        self.assertIn("reduce block-8.snet", self.call("make", "-n", "-C", "blocks", timeout=60))


if __name__ == "__main__":
    unittest.main()
