import json
import unittest

from program import ProgramTest


class Blocks(ProgramTest):
    def assert_blocks_equal_whole(self):
        self.struve("adjust", "net.snet", "--out", "whole")
        whole, joined = self.summary("whole"), self.summary("blocks/junctions")
        self.assertEqual(joined["redundancy"], whole["redundancy"])
        self.assertAlmostEqual(joined["vpv"] / whole["vpv"], 1, 5)
        self.assert_same_stations("blocks/junctions", "whole")
        results = [f"blocks/results/{path.stem}" for path in (self.here / "blocks").glob("block-*.snet")]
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

    def test_blocks_from_files_equal_the_whole(self):
        for kind in ("plane", "ellipsoid", "gnss"):
            self.generate(2000, "--kind", kind)
            for levels in (1, 2, 3):
                for method in (["--blocks", 8], self.polygons(kind)):
                    with self.subTest((kind, levels, method)):
                        self.struve("split", "net.snet", *method, "--levels", levels, "--out", "blocks")
                        self.assertNotIn("warning:", self.call("make", "-j2", "-C", "blocks"))
                        self.assert_blocks_equal_whole()

    def test_only_a_changed_block_is_reduced_again(self):
        self.generate(500)
        self.struve("split", "net.snet", "--blocks", 4, "--levels", 2, "--out", "blocks")
        self.call("make", "-C", "blocks")
        self.assertNotIn("reduce", self.call("make", "-C", "blocks"))
        block = self.read("blocks/block-2.snet")
        self.write(
            "blocks/block-2.snet", block + next(line for line in block.splitlines(True) if line.startswith("distance"))
        )
        self.assertIn(
            "join again",
            self.struve(
                "back-solve", "blocks/block-2.snet", "--junctions", "blocks/junctions", "--out", "stale", code=2
            ),
        )
        steps = [line for line in self.call("make", "-C", "blocks", "RUN=env").splitlines() if " reduce " in line]
        self.assertEqual([(step.split()[0], step.split()[3]) for step in steps], [("env", "block-2.snet")])

    def test_poor_approximations_are_reported_and_the_cycle_repeats(self):
        self.generate(1000, "--offset", 10)
        self.struve("split", "net.snet", "--blocks", 4, "--out", "blocks")
        self.assertIn("approximate coordinates were poor", self.call("make", "-C", "blocks"))
        self.assertNotIn("warning:", self.call("make", "-C", "blocks", "again"))
        self.assert_blocks_equal_whole()

    def test_a_pair_across_blocks_is_answered_by_the_join(self):
        self.generate(500)
        self.write(
            "net.snet", self.read("net.snet") + "".join(f"pair {first} {first + 100}\n" for first in range(10, 16))
        )
        self.struve("split", "net.snet", "--blocks", 4, "--levels", 2, "--out", "blocks")
        self.call("make", "-C", "blocks")
        self.struve("adjust", "net.snet", "--out", "whole")
        found = {row["from"]: row for path in self.here.glob("blocks/**/pairs.csv") for row in self.rows(path)}
        for row in self.rows("whole/pairs.csv"):
            self.assertAlmostEqual(float(found[row["from"]]["sigma_across"]) / float(row["sigma_across"]), 1, 3)

    def test_a_repeated_or_damaged_buffer_is_refused(self):
        self.generate(100)
        self.struve("split", "net.snet", "--blocks", 2, "--out", ".")
        self.struve("reduce", "block-1.snet", "--out", "a.buffer")
        good = (self.here / "a.buffer").read_bytes()
        for contents, cause in (
            (good, "a.buffer and b.buffer"),
            (good[:-40], "checksum"),
            (good[:-40] + bytes([good[-40] ^ 1]) + good[-39:], "checksum"),
            (good.replace(b"buffer 1", b"buffer 2"), "version"),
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
