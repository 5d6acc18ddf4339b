import collections
import hashlib
import math
import unittest

from program import ProgramTest

# SHA-256 of what version 1.0.0 writes for 300 stations and seed 5. Published timings name these networks.
RELEASED = {
    "plane": "4f70b4666e0e7fd2",
    "ellipsoid": "986add811dd0c3ba",
    "gnss": "aee4498073fe2f42",
    "traverse": "f8930b89f3e36b63",
    "levelling": "dcd1a8198fe6d256",
    "hubs": "9c80df51266c2347",
}


class Generator(ProgramTest):
    def test_the_same_options_give_the_released_bytes(self):
        for kind, digest in RELEASED.items():
            self.generate(300, "--kind", kind, "--seed", 5)
            self.assertEqual(hashlib.sha256(self.read("net.snet").encode()).hexdigest()[:16], digest, kind)

    def test_a_national_archive_has_its_proportions_and_fits_its_truth(self):
        self.generate(3600, "--kind", "national")
        self.struve("adjust", "net.snet", "--out", "out", "--sigma-scale", "a-priori")
        summary = self.summary("out")
        self.assertEqual((summary["stations"], summary["defect"]), (3600, 0))
        self.assertAlmostEqual(summary["observations"] / 3600, 12, delta=1)
        self.assertAlmostEqual(summary["sigma0"], 1, delta=4 / math.sqrt(2 * summary["redundancy"]))
        stations = self.rows("out/stations.csv")
        statuses = collections.Counter(row["status"] for row in stations)
        self.assertEqual(set(statuses), {"adjusted", "height-only"})
        self.assertAlmostEqual(statuses["height-only"] / 3600, 0.2, delta=0.02)
        for row, true in zip(stations, self.rows("net.truth.csv"), strict=True):
            self.assertEqual(true["x"] == "", row["status"] == "height-only")
            for axis, sigma in [("h", "sigma_up")] + [(axis, f"sigma_{axis}") for axis in "xyz" if true[axis]]:
                self.assertAlmostEqual(float(row[axis]), float(true[axis]), delta=5.5 * float(row[sigma]))
        true_scales = {row["id"]: float(row["value"]) for row in self.rows("net.truth-parameters.csv")}
        self.assertEqual(len(true_scales), 8)
        for row in self.rows("out/parameters.csv"):
            self.assertAlmostEqual(float(row["value"]), true_scales[row["id"]], delta=4.5 * float(row["sigma"]))

    def test_the_smallest_national_archives_are_determined(self):
        for stations in range(8, 30):
            self.generate(stations, "--kind", "national", "--seed", stations)
            self.struve("adjust", "net.snet", "--out", "out")
            self.assertEqual(self.summary("out")["stations"], stations)

    def test_blunders_are_as_listed_and_change_nothing_else(self):
        sizes = []
        for kind in [*RELEASED, "national"]:
            observed = []
            for words in ([], ["--blunders", 0.05]):
                self.generate(200, "--kind", kind, *words)
                self.struve("adjust", "net.snet", "--design", "--out", "out")
                observed.append(self.observed_values())
            listed = {row["id"]: row for row in self.rows("net.blunders.csv")}
            self.assertAlmostEqual(len(listed), 0.05 * len(observed[0]), delta=0.5)
            for row, clean, spoiled in zip(self.rows("out/observations.csv"), *observed, strict=True):
                if row["id"] not in listed:
                    self.assertEqual(clean, spoiled)
                    continue
                blunder = listed[row["id"]]
                for key in ("type", "from", "to"):
                    self.assertEqual(blunder[key], row[key])
                change = spoiled - clean
                if row["type"] in ("direction", "azimuth", "zenith"):
                    turn, seconds = (400, 1e4) if kind in ("plane", "traverse") else (360, 3600)
                    change = math.remainder(change, turn) * seconds
                self.assertAlmostEqual(change / float(row["sigma"]), float(blunder["size"]), delta=0.1)
                sizes.append(float(blunder["size"]))
        self.assertTrue(all(20 <= abs(size) <= 2000 for size in sizes))
        for share in (sum(size > 0 for size in sizes), sum(abs(size) > 200 for size in sizes)):
            self.assertAlmostEqual(share / len(sizes), 0.5, delta=2 / math.sqrt(len(sizes)))
        refusal = self.struve("generate", "--out", "x.snet", "--blunders", 5, code=2)
        self.assertIn("--blunders needs a number from 0 to 1", refusal)

    def observed_values(self):
        """From the text of net.snet, in the order of observations.csv."""
        values = []
        for words in map(str.split, self.read("net.snet").splitlines()):
            if words[0] in ("vector", "position"):
                first = 3 if words[0] == "vector" else 2
                values += words[first:first + 3]
            elif words[0].isdigit():
                values.append(words[1])
            elif words[0] in ("x", "y", "z"):
                values.append(words[2])
            elif words[0] in ("distance", "azimuth", "slope-distance", "zenith", "height-difference", "dx", "dy", "dz"):
                values.append(words[3])
        return [float(value) for value in values]


if __name__ == "__main__":
    unittest.main()
