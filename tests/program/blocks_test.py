"""Helmert blocks by hand, and with the Makefile of release 1.0."""

import json
import re
import shutil
import subprocess
import unittest

from program import ROOT, STRUVE, CyclesTest


class Blocks(CyclesTest):
    def reduce_all(self, blocks):
        self.struve("adjust", "net.snet", "--out", "whole")
        self.struve("split", "net.snet", "--blocks", blocks, "--out", ".")
        for block in range(1, blocks + 1):
            self.struve("reduce", f"block-{block}.snet", "--out", f"{block}.buffer")

    def assert_parts_equal_whole(self, junctions, results):
        whole, joined = self.summary("whole"), self.summary(junctions)
        self.assertEqual((joined["redundancy"], joined["unknowns"]), (whole["redundancy"], whole["unknowns"]))
        self.assertAlmostEqual(joined["vpv"] / whole["vpv"], 1, 5)
        self.assert_same_stations(junctions, "whole")
        self.assertEqual(
            len(set().union(*(self.assert_same_stations(result, "whole") for result in results))), whole["stations"]
        )
        keys = sorted(int(row["key"]) for result in results for row in self.rows(f"{result}/observations.csv"))
        self.assertEqual(keys, list(range(1, whole["observations"] + 1)))

    def polygons(self, kind):
        """Four sectors with zigzag borders."""
        (x, y), reach = ((3e6, 5e6), 2e5) if kind == "plane" else ((15, 45), 2)
        rays = [
            [
                [x + reach * (dx * step + dy * (step % 2) / 2) / 40, y + reach * (dy * step + dx * (step % 2) / 2) / 40]
                for step in range(41)
            ]
            for dx, dy in ((1, 0), (0, 1), (-1, 0), (0, -1))
        ]
        features = [
            {
                "type": "Feature",
                "properties": {},
                "geometry": {"type": "Polygon", "coordinates": [rays[side] + rays[side - 1][::-1]]},
            }
            for side in range(4)
        ]
        self.write("polygons.json", json.dumps({"type": "FeatureCollection", "features": features}))
        return ["--polygons", "polygons.json"]

    def test_blocks_from_polygons_equal_the_whole(self):
        for kind, levels in (("plane", 1), ("ellipsoid", 2), ("gnss", 3)):
            self.generate(2000, "--kind", kind)
            self.adjust()
            self.split(*self.polygons(kind), "--levels", levels)
            self.assertNotIn("warning:", self.make())
            self.assert_blocks_equal_whole()

    def test_levels_by_hand_pass_on_only_the_reduced_matrix(self):
        self.generate(1500, "--kind", "ellipsoid")
        self.reduce_all(4)
        self.struve("join", "1.buffer", "2.buffer", "--buffer", "up/a.buffer")
        self.struve("join", "3.buffer", "4.buffer", "--buffer", "up/b.buffer")
        size = {name: (self.here / f"{name}.buffer").stat().st_size for name in ("1", "2", "up/a")}
        self.assertLess(size["up/a"], size["1"] + size["2"])
        self.struve("join", "up/a.buffer", "up/b.buffer", "--out", "top")
        self.struve("back-solve", "up/a.buffer", "--junctions", "top", "--out", "a")
        for name in ("1", "2"):
            (self.here / f"{name}.buffer").unlink()
        for block, junctions in enumerate(("a", "a", "top", "top"), 1):
            self.struve("back-solve", f"block-{block}.snet", "--junctions", junctions, "--out", block)
        self.assert_parts_equal_whole("top", ["1", "2", "3", "4"])
        self.assertIn("1.buffer", self.struve("back-solve", "block-1.snet", "--junctions", "top", "--out", "x", code=2))
        self.append("block-3.snet", re.search(r"(?m)^distance .*\n", self.read("block-3.snet"))[0])
        refusal = self.struve("back-solve", "block-3.snet", "--junctions", "top", "--out", "x", code=2)
        self.assertIn("join again", refusal)

    def test_variances_reach_the_blocks_under_a_join(self):
        self.generate(300, "--kind", "gnss")
        self.reduce_all(3)
        self.struve("join", "1.buffer", "2.buffer", "3.buffer", "--variances", "6,2,1", "--out", "flat")
        self.struve("join", "1.buffer", "2.buffer", "--variances", "3,1", "--buffer", "a.buffer")
        self.struve("join", "a.buffer", "3.buffer", "--variances", "2,1", "--out", "top")
        for junctions in ("flat", "top"):
            self.struve("back-solve", "block-1.snet", "--junctions", junctions, "--out", f"{junctions}-1")
        self.assert_same_stations("top-1", "flat-1", 1e-6, 1e-5)

    def test_a_released_makefile_still_runs(self):
        self.generate(1000, "--offset", 10)
        self.adjust()
        self.split("--blocks", 4)
        shutil.copy(ROOT / "tests/samples/version-1/Makefile", self.here / "blocks")
        (self.here / "blocks/.written-by-struve").unlink()  # the release kept none
        make = ["make", "-C", "blocks", f"STRUVE={STRUVE}"]
        self.assertIn("approximate coordinates were poor", self.call(*make))
        self.assertNotIn("warning:", self.call(*make, "again"))
        self.assert_parts_equal_whole("blocks/junctions", [f"blocks/results/block-{block}" for block in range(1, 5)])
        self.split("--blocks", 4)
        self.assertFalse({"junctions", "results", "start"} & {path.name for path in self.here.glob("blocks/*")})
        self.make()
        self.assert_blocks_equal_whole()

    def test_levelling_that_hangs_on_one_weak_height(self):
        self.generate(5000, "--kind", "levelling")
        self.write("net.snet", re.sub(r" fixed\S*", "", self.read("net.snet")) + "height 17 100 0.3\n")
        self.reduce_all(4)
        self.struve("join", *(f"{block}.buffer" for block in range(1, 5)), "--out", "flat")
        self.struve("join", "1.buffer", "2.buffer", "3.buffer", "--buffer", "a.buffer")
        self.struve("join", "a.buffer", "4.buffer", "--out", "top")
        for junctions in ("flat", "top"):
            self.assert_same_stations(junctions, "whole")
        self.split("--blocks", 8)
        self.make()
        self.assert_blocks_equal_whole()

    def peak_within(self, budget, *words, cwd="."):
        """Runs with the budget, and again with the one that a refusal names."""
        for attempt in range(2):
            command = ["/usr/bin/time", "-f", "peak %M", STRUVE, *map(str, words), "--memory", budget, "--quiet"]
            done = subprocess.run(command, cwd=self.here / cwd, capture_output=True, text=True)
            limit = float(budget[:-1]) * (1 << 10 if budget[-1] == "M" else 1 << 20)
            self.assertLessEqual(int(re.findall(r"peak (\d+)", done.stderr)[-1]), limit, (words, budget))
            if done.returncode == 0:
                return
            self.assertEqual((done.returncode, attempt), (4, 0), (words, budget, done.stderr))
            budget = next(amount for amount in re.findall(r"[\d.]+[MG]\b", done.stderr) if amount != budget)

    @unittest.skipUnless(shutil.which("/usr/bin/time"), "needs GNU time")
    def test_every_step_keeps_to_its_memory(self):
        self.generate(40000)
        self.peak_within("40M", "split", "net.snet", "--blocks", 8, "--levels", 2, "--out", "blocks")
        self.make()
        tables = [f"blocks/results/{name}.csv" for name in ("stations", "observations")]
        expected = list(map(self.read, tables))
        joins = [row["block"] for row in self.rows("blocks/results/blocks.csv")[8:]]
        buffers = [f"block-{block}.buffer" for block in range(1, 9)]
        for budget in ("24M", "40M", "60M"):
            for words in (
                "step reduce block-1.snet",
                f"step join join-{joins[0]}",
                f"step solve join-{joins[-1]}",
                f"step solve join-{joins[0]}",
                "step back-solve block-1.snet",
                "step gather",
                "join --buffer ../all.buffer " + " ".join(buffers),
                "join --out ../top " + " ".join(buffers),
                "back-solve block-1.snet --junctions ../top --out ../one",
                "split ../net.snet --blocks 8 --out ../again",
            ):
                with self.subTest((budget, words)):
                    self.peak_within(budget, *words.split(), cwd="blocks")
            self.assertTrue(expected == list(map(self.read, tables)))

    def test_a_file_for_another_command_is_named_for_what_it_is(self):
        self.generate(100)
        self.reduce_all(2)
        self.struve("join", "1.buffer", "2.buffer", "--out", "top")
        for words, cause in (
            ("adjust 1.buffer", "1.buffer:1: this is not a network but a buffer"),
            ("reduce 1.buffer", "1.buffer:1: this is not a network but a buffer"),
            ("split 1.buffer --blocks 2", "but a buffer"),
            ("back-solve 1.buffer --junctions top", "1.buffer:1: this is a buffer of a block"),
            ("adjust top/junctions.solution", "but a solution"),
            ("join block-1.snet", "block-1.snet:1: this is not a struve-buffer file but a network"),
            ("join 1.buffer 3.buffer", "3.buffer: there is no such file"),
        ):
            self.assertIn(cause, self.struve(*words.split(), "--out", "wrong", code=2))

    def test_a_repeated_or_damaged_buffer_is_refused(self):
        self.generate(100)
        self.struve("split", "net.snet", "--blocks", 2, "--out", ".")
        self.struve("reduce", "block-1.snet", "--out", "a.buffer")
        good = (self.here / "a.buffer").read_bytes()
        for contents, cause in (
            (good, "a.buffer and b.buffer"),
            (good[:-40], "checksum"),
            (good[:-40] + bytes([good[-40] ^ 1]) + good[-39:], "checksum"),
            (good.replace(b"buffer 2", b"buffer 3"), "version"),
            (b"", "not a struve-buffer"),
        ):
            (self.here / "b.buffer").write_bytes(contents)
            self.assertIn(cause, self.struve("join", "a.buffer", "b.buffer", "--out", "joined", code=2))
        self.assertFalse((self.here / "joined").exists())

    def test_a_buffer_written_in_truts_numbering_replaces_its_block(self):
        self.generate(300)
        self.struve("adjust", "net.snet", "--out", "whole")
        self.struve("split", "net.snet", "--blocks", 2, "--out", ".")
        self.struve("reduce", "block-1.snet", "--out", "a.buffer", "--normals", "a.snet")
        self.assertRegex(self.read("a.snet"), r"\+\d+ -\d+ ")
        self.struve("adjust", "a.snet", "block-2.snet", "--out", "mixed")
        self.assertAlmostEqual(self.summary("mixed")["sigma0"], self.summary("whole")["sigma0"], 5)

    def matrix(self, name):
        lines = self.read(name).splitlines()[2:]
        return {(int(row), int(column)): float(value) for row, column, value in map(str.split, lines)}

    def test_exported_matrices_fit_together(self):
        for kind in ("plane", "gnss"):
            self.generate(12, "--kind", kind)
            self.struve("export", "net.snet", "--out", "all")
            self.struve("export", "net.snet", "--last", 5, "--out", "last")
            design, normal, factor, moduli = (self.matrix(f"all/{name}.mtx") for name in "ANTC")
            size = max(normal)[0]
            for (row, column), value in normal.items():
                for matrix in (design, factor):
                    product = sum(
                        entry * matrix.get((k, column), 0) for (k, own), entry in matrix.items() if own == row
                    )
                    self.assertAlmostEqual(
                        product, value, delta=1e-9 * (normal[row, row] * normal[column, column]) ** 0.5
                    )
                self.assertAlmostEqual(
                    sum(factor.get((column, k), 0) * moduli.get((k, row), 0) for k in range(1, size + 1)),
                    row == column,
                    6,
                )
            for name, whole in (("T", factor), ("C", moduli)):
                last = self.matrix(f"last/{name}.mtx")
                self.assertEqual(min(last)[0], size - 4)
                for place, value in last.items():
                    self.assertAlmostEqual(value, whole.get(place, 0), delta=1e-7 * abs(value) + 1e-12)
            self.struve("adjust", "all/A.mtx", "all/l.mtx", "--out", "linear")
            self.struve("adjust", "net.snet", "--out", "whole")
            self.assertAlmostEqual(self.summary("linear")["sigma0"], self.summary("whole")["sigma0"], delta=0.05)


if __name__ == "__main__":
    unittest.main()
