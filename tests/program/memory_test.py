"""--memory bounds the resident size of the process, in runs that succeed and in those that are refused."""

import re
import subprocess
import unittest

from program import STRUVE, ProgramTest


class Memory(ProgramTest):
    def run_within(self, budget, *words):
        """The exit code and the messages. GNU time starts the program, so that Python's own pages do not count."""
        command = ["time", "-f", "%M", "-o", "peak", STRUVE, *words, "--memory", budget]
        done = subprocess.run(list(map(str, command)), cwd=self.here, capture_output=True, text=True)
        mebibytes = float(budget[:-1]) * (1024 if budget.endswith("G") else 1)
        self.assertLessEqual(int(self.read("peak").split()[-1]) / 1024, mebibytes, (words, done.stderr))
        return done.returncode, done.stderr

    def check(self, budget, *words):
        """Either the budget holds, or the run is refused within it and the amount that it names holds."""
        code, errors = self.run_within(budget, *words)
        if code == 4:
            budget = next(amount for amount in re.findall(r"[\d.]+[MG]\b", errors) if amount != budget)
            code, errors = self.run_within(budget, *words)
        self.assertEqual(code, 0, errors)

    def test_the_forecast_holds_and_results_do_not_depend_on_the_budget(self):
        for kind, stations in (("plane", 50000), ("national", 12000)):
            self.generate(stations, "--kind", kind)
            self.struve("adjust", "net.snet", "--out", "free", "--threads", 1)
            least = int(re.search(r"out of core +(\d+)M", self.struve("plan", "net.snet"))[1])
            self.assertEqual(self.run_within(f"{least + 4}M", "adjust", "net.snet", "--out", "bound")[0], 0)
            self.assertEqual(self.summary("bound")["solver"], "out-of-core")
            for name in ("stations.csv", "observations.csv"):
                self.assertTrue(self.read(f"free/{name}") == self.read(f"bound/{name}"), name)
            self.assertEqual(self.run_within("28M", "adjust", "net.snet")[0], 4)
            self.check("28M", "adjust", "net.snet")

    def test_many_threads_need_no_more(self):
        self.generate(30000)
        least = int(re.search(r"out of core +(\d+)M", self.struve("plan", "net.snet", "--threads", 2))[1])
        self.assertEqual(self.run_within(f"{least + 6}M", "adjust", "net.snet", "--threads", 64)[0], 0)

    def test_a_banded_covariance(self):
        size = 2500
        self.write(
            "band.xml",
            '<gama-local><network><points-observations><point id="0" z="0" fix="z"/>'
            + "".join(f'<point id="{mark}" z="{mark}" adj="z"/>' for mark in range(1, size // 2 + 1))
            + "<height-differences>"
            + "".join(f'<dh from="{row // 2}" to="{row // 2 + 1}" val="1.00{row % 3}"/>\n' for row in range(size))
            + f'<cov-mat dim="{size}" band="1">{"4 1 " * (size - 1)}4</cov-mat>'
            + "</height-differences></points-observations></network></gama-local>",
        )
        self.check("40M", "adjust", "band.xml")

    def test_free_islands_that_share_a_constant(self):
        corners = [(0, 0), (0, 400), (300, 400), (300, 0), (100, 150), (220, 90)]
        lines = ["struve-network 1", "constant prism 0"]
        for island in range(300):
            for own, (north, east) in enumerate(corners):
                lines.append(f"station {island}-{own} {north + 1000 * island} {east}")
                for other, (x, y) in enumerate(corners[:own]):
                    length = ((north - x) ** 2 + (east - y) ** 2) ** 0.5
                    lines.append(f"distance {island}-{own} {island}-{other} {length:.3f} 0.002 constant=prism")
        self.write("islands.snet", "\n".join(lines) + "\n")
        self.assertEqual(self.run_within("40M", "adjust", "islands.snet", "--free")[0], 0)

    def test_approximations_and_options(self):
        self.generate(30000, "--no-coordinates")
        self.check("36M", "adjust", "net.snet")
        self.generate(20000)
        self.check("20M", "check", "net.snet")
        self.check("20M", "convert", "net.snet", "--out", "copy.snet")
        for option in ("--reject-outliers", "--variance-components", "--test-control", "--verify", "--free"):
            with self.subTest(option):
                self.check("36M", "adjust", "net.snet", option)


if __name__ == "__main__":
    unittest.main()
