import gzip
import re
import resource
import signal
import subprocess
import unittest

from program import ROOT, STRUVE, ProgramTest


class CommandLine(ProgramTest):
    def snapshot(self):
        return {path: path.read_bytes() for path in self.here.rglob("*") if path.is_file()}

    def test_every_command_has_help_with_an_example(self):
        commands = re.findall(r"^  ([a-z-]+) ", self.struve("--help"), re.M)
        self.assertGreaterEqual(len(commands), 14)
        for command in commands:
            self.assertRegex(self.struve(command, "--help"), f"Example: .*struve {command}")
        self.assertRegex(self.struve("--version"), r"^struve \d+\.\d+")

    def test_misspellings_get_a_suggestion(self):
        for words, meant in (
            (["ajust"], "adjust"),
            (["adjust", "--memroy", "1G"], "--memory"),
            (["adjust", "x", "--solver", "cholmd"], "mean cholmod"),
        ):
            self.assertIn(meant, self.struve(*words, code=2))

    def test_completion_offers_options_and_choices(self):
        self.write("completion", self.struve("completion"))
        for words, offered in (
            ("adjust --rej", "--reject-outliers"),
            ("adjust --solver o", "out-of-core"),
            ("ba", "back-solve"),
        ):
            script = f'source completion; COMP_WORDS=(struve {words}); COMP_CWORD={len(words.split())}'
            script += '; _struve; echo "${COMPREPLY[*]}"'
            self.assertEqual(self.call("bash", "-c", script).strip(), offered)

    def test_options_come_from_a_file_and_are_recorded(self):
        self.generate(100)
        self.write("options", "# a comment\nsolver = dense\nverify\nout = elsewhere\n")
        self.assertEqual(self.struve("adjust", "net.snet", "--options", "options", "--out", "r", "--quiet"), "")
        summary = self.summary("r")
        self.assertEqual(
            (summary["solver"], summary["options"]["verify"], summary["verification"]["agrees"]), ("dense", True, True)
        )
        self.assertRegex(summary["inputs"][0]["checksum"], "^xxh64:[0-9a-f]{16}$")
        self.write("options", "free\nsolvr = dense\n")
        self.assertIn("options:2", self.struve("adjust", "net.snet", "--options", "options", code=2))

    def test_a_failed_run_leaves_everything_as_it_was(self):
        self.generate(3000)
        self.assertLessEqual(len(self.struve("adjust", "net.snet", "--out", "r").splitlines()), 10)
        self.write("bad.snet", self.read("net.snet") + "distance 1 2 x\n")
        self.write("free.snet", self.read("net.snet").replace(" fixed", ""))
        before = self.snapshot()
        self.struve("adjust", "bad.snet", "--out", "r", code=2)
        self.assertIn("--free", self.struve("adjust", "free.snet", "--out", "r", code=3))
        self.assertIn("--memory", self.struve("adjust", "net.snet", "--out", "r", "--memory", "8M", code=4))
        for solver in ("auto", "out-of-core"):
            self.struve(
                "adjust",
                "net.snet",
                "--out",
                "r",
                "--solver",
                solver,
                code=4,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
            )
        self.assertIn("input", self.struve("convert", "net.snet", "--out", "net.snet", code=2))
        self.assertIn(
            "input", self.struve("adjust", "net.snet", "--coordinates", "r/stations.csv", "--out", "r", code=2)
        )
        self.assertEqual(self.snapshot(), before)

    def test_every_output_says_that_the_run_did_not_converge(self):
        self.generate(100)
        self.assertIn(
            "NOT CONVERGE", self.struve("adjust", "net.snet", "--out", "r", "--iterations", 1, "--pair", "7,9", code=3)
        )
        self.assertFalse(self.summary("r")["converged"])
        for path in (self.here / "r").glob("[!.]*"):
            self.assertRegex(path.read_text(), "(?i)not.converge|no convergence", path.name)

    def test_a_failed_control_relation_gives_exit_5(self):
        self.generate(100)
        self.struve("adjust", "net.snet", "--out", "r", "--control-limit", 0, code=5)

    def test_blunders_in_an_archive_are_found_and_no_station_is_lost(self):
        self.generate(12000, "--kind", "national", "--blunders", 0.001)
        self.struve("adjust", "net.snet", "--reject-outliers", "--out", "out")
        planted = {row["id"] for row in self.rows("net.blunders.csv")}
        rejections = self.rows("out/rejections.csv")
        found = planted & {row["id"] for row in rejections}
        lost = [row for row in rejections if not planted & {row["id"], *row["rivals"].split()}]
        self.assertGreater(len(found), 0.85 * len(planted))
        self.assertLess(len(lost), 0.05 * len(found))
        statuses = {row["status"] for row in self.rows("out/stations.csv")}
        self.assertLessEqual(statuses, {"adjusted", "height-only", "ambiguous"})

    def test_estimated_gnss_factors_are_saved_whole(self):
        self.generate(200, "--kind", "gnss")
        self.struve("adjust", "net.snet", "--gnss-vertical", 0.2, "--gnss-components", "--out", "first")
        self.struve("adjust", "first/stations.csv", "first/observations.csv", "--out", "again")
        self.assertAlmostEqual(self.summary("again")["vpv"] / self.summary("first")["vpv"], 1, 4)

    def test_options_say_what_came_of_them(self):
        village = (ROOT / "datasets/village.snet").read_text().replace("795.527", "795.257")
        self.write("good.snet", village)
        self.write("moved.snet", village.replace("6412350.120", "6412350.220"))
        self.write("loose.snet", village.replace(" fixed", ""))
        self.assertIn("fixed stations passed", self.struve("adjust", "good.snet", "--test-control"))
        self.assertIn("fixed stations FAILED", self.struve("adjust", "moved.snet", "--test-control"))
        self.assertIn("--free changed nothing", self.struve("adjust", "good.snet", "--free"))
        self.assertNotIn("--free changed nothing", self.struve("adjust", "loose.snet", "--free"))
        self.assertIn("needs approximate coordinates", self.struve("adjust", "good.snet", "--design", code=3))

    def test_an_interrupted_run_leaves_no_file(self):
        self.generate(60000)
        before = set(self.here.rglob("*"))
        process = subprocess.Popen(
            [STRUVE, "adjust", "net.snet", "--solver", "out-of-core", "--variance-components", "--quiet"],
            cwd=self.here,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while (
            "write_bytes: 0\n" in (self.here / f"/proc/{process.pid}/io").read_text().split("cancelled")[0]
            and process.poll() is None
        ):
            pass
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(), -signal.SIGINT)
        self.assertEqual(set(self.here.rglob("*")), before)

    def test_files_as_people_save_them(self):
        text = (ROOT / "datasets/village.snet").read_text().replace("Mill", "Mölle")
        self.write("clean", text)
        self.struve("adjust", "clean", "--out", "expected")
        shouted = re.sub(r"(?m)^[a-z-]+", lambda word: word[0].upper(), text)
        for contents in (
            text.encode("utf-8-sig"),
            text.encode("utf-16"),
            text.encode("cp1252"),
            gzip.compress(text.encode()),
            shouted.encode(),
            text.replace("\n", "\r").encode(),
            text.replace("\n", "\r\n\r\n").encode(),
            re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
        ):
            (self.here / "saved").write_bytes(contents)
            self.struve("adjust", "saved", "--out", "found")
            self.assertEqual(self.read("found/stations.csv"), self.read("expected/stations.csv"))

    def test_results_are_the_start_of_the_next_run(self):
        for kind in ("plane", "gnss"):
            self.generate(300, "--kind", kind, "--no-coordinates")
            self.struve("adjust", "net.snet", "--out", "first", "--save-network", "next.snet")
            for words in (["next.snet"], ["net.snet", "--coordinates", "first/stations.csv"]):
                self.struve("adjust", *words, "--out", "second")
                self.assert_same_stations("second", "first")
            self.assertIn("\n0 significant", self.struve("compare", "first", "second"))
            self.struve("compare", "first", "net.truth.csv", "--out", "compared")
            self.assertLess(max(float(row["standardized"] or 0) for row in self.rows("compared/shifts.csv")), 5)

    def test_dna_files_of_a_generated_network_give_the_same_result(self):
        self.generate(300, "--kind", "gnss")
        self.generate(300, "--kind", "gnss", "--format", "dna")
        self.struve("adjust", "net.snet", "--out", "native")
        self.struve("adjust", "net.msr", "net.stn", "--out", "dna")
        self.assert_same_stations("dna", "native")

    def test_moduli_answer_questions(self):
        self.generate(300)
        self.struve(
            "adjust", "net.snet", "--out", "r", "--covariance", "17,250", "--function", "17.north=1,250.north=-1"
        )
        covariance = {row["id"]: row for row in self.rows("r/covariance.csv")}
        first, second, both = (
            float(covariance[f"{a}.north"][f"{b}.north"]) for a, b in ((17, 17), (250, 250), (17, 250))
        )
        self.assertAlmostEqual(first**0.5 / float(self.rows("r/stations.csv")[16]["sigma_north"]), 1, 4)
        self.assertAlmostEqual(float(self.rows("r/functions.csv")[0]["sigma"]) ** 2 / (first + second - 2 * both), 1, 4)
        self.assertAlmostEqual(float(self.rows("r/correlation.csv")[0]["250.north"]), both / (first * second) ** 0.5, 6)
        self.struve("adjust", "net.snet", "--out", "r")
        self.assertFalse((self.here / "r/covariance.csv").exists())


if __name__ == "__main__":
    unittest.main()
