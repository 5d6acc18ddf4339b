"""No run loses a user's file, and every run ends properly."""

import json
import os
import resource
import shutil
import signal
import subprocess
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

from program import ROOT, STRUVE, ProgramTest

MINE = "id,north,east\nmine,1,2\n"
RELEASED = ROOT / "tests/samples/version-1"
PATIENCE = 120  # seconds; only a run that hangs takes so long


def limit(kind, amount):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (amount, amount)), "timeout": PATIENCE}


class FilesTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.generate(100)

    def snapshot(self):
        return {path: path.read_bytes() for path in self.here.rglob("*") if path.is_file()}

    def names(self, directory):
        return set(os.listdir(self.here / directory))

    def start(self, *words, **options):
        process = subprocess.Popen([STRUVE, *map(str, words)], cwd=self.here, **options)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def assert_refused(self, name, *words):
        before = self.snapshot()
        self.assertIn(name, self.struve(*words, code=2))
        self.assertEqual(self.snapshot(), before)


class Ownership(FilesTest):
    def test_every_command_refuses_a_users_file_before_it_reads_its_input(self):
        self.write("bad", "not a network")
        for words, names in (
            (["adjust", "bad"], "stations.csv control.csv summary.json report.html stations.geojson"),
            (["split", "bad", "--blocks", 2], "Makefile block-1.snet block-7.snet start/block-1.csv"),
            (["join", "bad"], "stations.csv junctions.solution"),
            (["back-solve", "bad", "--junctions", "none"], "observations.csv"),
            (["export", "bad"], "A.mtx T.mtx rows.csv"),
            (["check", "bad"], "loops.csv"),
            (["compare", "bad", "bad"], "shifts.csv"),
            (["conditions", "bad"], "corrections.csv"),
        ):
            for name in names.split():
                with self.subTest(command=words[0], name=name):
                    (self.here / "out" / name).parent.mkdir(parents=True)
                    self.write(f"out/{name}", MINE)
                    self.assert_refused(f"out/{name} is not from", *words, "--out", "out")
                    shutil.rmtree(self.here / "out")
        self.write("other.truth.csv", MINE)
        self.assert_refused("other.truth.csv is not from", "generate", "--out", "other.snet")

    def test_every_name_that_a_command_writes_is_checked_first(self):
        self.write("bad", "not a network")
        every = "--geojson --reject-outliers --variance-components --test-control --blocks 2 --covariance 7,9"
        for command, *options in (["adjust", *every.split(), "--function", "7.north=1"], ["check"], ["export"]):
            self.struve(command, "net.snet", *options, "--out", command)
            self.struve(command, "net.snet", *options, "--out", command)
            for path in (self.here / command).glob("[!.]*"):
                contents = path.read_bytes()
                path.write_bytes(contents + b"a remark\n")
                self.assert_refused(f"{path.name} was changed", command, "bad", "--out", command)
                path.write_bytes(contents)

    def test_a_run_replaces_earlier_results_and_nothing_else(self):
        self.struve("adjust", "net.snet", "--out", "plain")
        self.struve("adjust", "net.snet", "--out", "r", "--geojson", "--test-control")
        self.write("r/notes.txt", MINE)
        shutil.copytree(self.here / "r", self.here / "copy", copy_function=shutil.copyfile)
        for directory in ("r", "copy"):
            self.struve("adjust", "net.snet", "--out", directory)
            self.assertEqual(self.names(directory), self.names("plain") | {"notes.txt"})
        self.write("r/control.csv", MINE)
        self.assert_refused("control.csv", "adjust", "net.snet", "--out", "r")

    def test_an_input_with_the_name_of_a_result_stays(self):
        shutil.copy(self.here / "net.snet", self.here / "control.csv")
        self.struve("adjust", "control.csv", "--out", ".")
        self.assertEqual(self.read("control.csv"), self.read("net.snet"))
        self.write("control.csv", "not a network")
        self.assert_refused("control.csv is an input", "adjust", "control.csv", "--test-control", "--out", ".")

    def test_a_file_that_the_user_names_is_replaced_and_keeps_its_permissions(self):
        self.write("next.snet", MINE)
        (self.here / "next.snet").chmod(0o600)
        self.struve("convert", "net.snet", "--out", "next.snet")
        self.assertEqual(self.read("next.snet"), self.read("net.snet"))
        self.assertEqual((self.here / "next.snet").stat().st_mode & 0o777, 0o600)
        self.assert_refused("report.txt", "adjust", "net.snet", "--out", "r", "--save-network", "r/report.txt")

    def test_the_results_of_the_release_count_as_struves(self):
        shutil.copytree(RELEASED / "junctions", self.here / "r", copy_function=shutil.copyfile)
        self.write("r/control.csv", MINE)
        self.assert_refused("control.csv", "adjust", "net.snet", "--out", "r")
        (self.here / "r/control.csv").unlink()
        os.utime(self.here / "r/pairs.csv", (0, time.time() + 3600))
        self.assert_refused("pairs.csv", "adjust", "net.snet", "--out", "r")
        os.utime(self.here / "r/pairs.csv", (0, 0))
        self.struve("adjust", "net.snet", "--out", "r")
        self.assertEqual(len(self.rows("r/stations.csv")), 100)
        self.assertNotIn("junctions.solution", self.names("r"))

    def test_a_lone_copy_of_a_result_is_the_users(self):
        shutil.copy(RELEASED / "junctions/stations.csv", self.here)
        self.assert_refused("stations.csv", "adjust", "net.snet", "--out", ".")

    def test_a_new_split_takes_away_the_blocks_that_it_lacks(self):
        for directory, blocks in (("fresh", 2), ("b", 5), ("b", 2)):
            self.struve("split", "net.snet", "--blocks", blocks, "--out", directory)
            self.call("make", "-j4", "-C", directory, "again")
        self.assertEqual(self.names("b"), self.names("fresh"))
        self.assertEqual(self.names("b/results"), self.names("fresh/results"))
        self.assertEqual(self.names("b/steps"), self.names("fresh/steps"))
        written = (self.here / "b/block-1.snet").stat().st_mtime_ns
        self.struve("split", "net.snet", "--blocks", 2, "--out", "b")
        self.assertNotIn("results", self.names("b"))
        self.assertEqual((self.here / "b/block-1.snet").stat().st_mtime_ns, written)

    def test_a_file_that_appears_during_the_run_is_kept(self):
        os.mkfifo(self.here / "pipe")
        run = self.start("adjust", "pipe", "--out", ".", stderr=subprocess.DEVNULL)
        with open(self.here / "pipe", "w") as pipe:
            self.write("stations.csv", MINE)
            pipe.write(self.read("net.snet"))
        self.assertEqual(run.wait(PATIENCE), 2)
        self.assertEqual(self.read("stations.csv"), MINE)
        self.assertNotIn("summary.json", self.names("."))


class Writing(FilesTest):
    def test_runs_into_one_folder_do_not_mix(self):
        self.struve("generate", "--stations", 64, "--out", "small.snet")
        runs = [["net.snet", "--geojson"], ["small.snet", "--test-control"]] * 4
        for _ in range(5):
            with ThreadPoolExecutor(len(runs)) as pool:
                list(pool.map(lambda words: self.struve("adjust", *words, "--out", "r"), runs))
            stations = self.summary("r")["stations"]
            self.assertEqual(len(self.rows("r/stations.csv")), stations)
            self.assertEqual("stations.geojson" in self.names("r"), stations == 100)
            self.assertEqual("control.csv" in self.names("r"), stations == 64)
            self.assertEqual([name for name in self.names("r") if name[0] == "."], [".written-by-struve"])

    def test_a_users_lock_on_the_folder_is_no_obstacle(self):
        self.call("flock", ".", STRUVE, "adjust", "net.snet", "--out", ".", timeout=PATIENCE)

    def test_links_are_written_through(self):
        (self.here / "r").mkdir()
        links = {"r/stations.csv": "../kept.csv", "r/observations.csv": os.devnull, "link.snet": "target.snet"}
        for name, target in links.items():
            (self.here / name).symlink_to(target)
        for _ in range(2):
            self.struve("adjust", "net.snet", "--out", "r", "--save-network", "link.snet")
            self.assertEqual({name: os.readlink(self.here / name) for name in links}, links)
            self.assertEqual(len(self.rows("kept.csv")), 100)
            self.assertIn("struve-network", self.read("target.snet"))
        self.write("kept.csv", MINE)
        self.assert_refused("stations.csv", "adjust", "net.snet", "--out", "r")
        self.assert_refused("is an input", "convert", "target.snet", "--out", "link.snet")
        (self.here / "loop").symlink_to("loop")
        self.assert_refused("loop of symbolic links", "convert", "net.snet", "--out", "loop")

    def test_pipes_are_written_to(self):
        os.mkfifo(self.here / "pipe")
        (self.here / "stdout").symlink_to("/proc/self/fd/1")
        before = self.names(".")
        for words in (["convert", "net.snet"], ["generate", "--stations", 100]):
            run = self.start(*words, "--out", "pipe", "--quiet")
            self.assertEqual(self.read("pipe"), self.read("net.snet"))
            self.assertEqual(run.wait(PATIENCE), 0)
            run = self.start(*words, "--out", "stdout", stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            self.assertEqual(run.communicate(timeout=PATIENCE)[0], self.read("net.snet"))
        self.assertTrue((self.here / "pipe").is_fifo())
        self.assertEqual(self.names("."), before)

    def test_leftover_temporary_names_are_passed_over(self):
        script = 'mkdir r; for n in $(seq 0 40); do echo old > r/.struve-$$-$n; done; touch r/.struve.lock; exec "$@"'
        self.call("sh", "-c", script, "sh", STRUVE, "adjust", "net.snet", "--out", "r")
        self.assertEqual(len(self.rows("r/stations.csv")), 100)
        self.assertEqual([path.read_text() for path in (self.here / "r").glob(".struve-*")], ["old\n"] * 41)

    def test_there_may_be_more_blocks_than_open_files(self):
        self.generate(2000)
        few = limit(resource.RLIMIT_NOFILE, 20)
        self.struve("split", "net.snet", "--blocks", 40, "--out", "expected")
        self.struve("split", "net.snet", "--blocks", 40, "--out", "b", **few)
        self.call("diff", "-r", "b", "expected")
        self.call("make", "-j2", "-C", "b", **few)
        self.struve("split", "net.snet", "--blocks", 2, "--out", "b", **few)


@unittest.skipUnless(shutil.which("strace"), "needs strace")
class Commit(FilesTest):
    """The calls to the system that give results their names."""

    RENAMES = "?rename,?renameat,?renameat2"

    def trace(self, *options, code=0):
        self.call("strace", "-o", "trace", *options, STRUVE, "adjust", "net.snet", "--out", "r", code=code)
        return [line.split("(")[0] for line in self.read("trace").splitlines() if "(" in line]

    def setUp(self):
        super().setUp()
        if subprocess.run(["strace", "true"], capture_output=True).returncode != 0:
            self.skipTest("tracing is not permitted")
        self.struve("generate", "--stations", 64, "--out", "small.snet")
        self.struve("adjust", "small.snet", "--out", "r", "--geojson")

    def results(self, pattern="*"):
        return {path.name: path.read_bytes() for path in (self.here / "r").glob(pattern)}

    def test_files_are_synced_before_their_names_and_the_folder_after(self):
        calls = self.trace("-e", f"trace=fsync,{self.RENAMES}")
        first_rename = next(index for index, call in enumerate(calls) if call != "fsync")
        self.assertEqual(first_rename, len(self.names("r")))
        self.assertEqual(calls[-1], "fsync")

    def test_a_failure_at_any_step_leaves_the_earlier_results(self):
        before = self.results()
        for calls, steps in (("fsync", 8), ("linkat", 8), (self.RENAMES, len(before) + 8)):
            for step in range(1, steps + 1):
                self.trace("-e", f"inject={calls}:error=ENOSPC:when={step}", code=4)
                self.assertEqual(self.results(), before, (calls, step))

    def test_a_kill_at_any_step_never_mixes_runs_nor_hinders_the_next(self):
        for step in range(1, len(self.results()) + 8):
            old = self.results("[!.]*")
            self.trace("-e", f"inject={self.RENAMES}:signal=KILL:when={step}", code=-signal.SIGKILL)
            left = self.results("[!.]*")
            telling = left.keys() - {"pairs.csv", "parameters.csv"}  # these may be the same in both runs
            self.assertLessEqual(len({left[name] == old[name] for name in telling}), 1, step)
            self.assertTrue("summary.json" not in left or left == old, step)
            self.struve("adjust", "small.snet", "--out", "r", "--geojson")

    def test_sigterm_waits_for_the_last_name(self):
        self.trace("-e", f"inject={self.RENAMES}:signal=TERM:when=3", code=-signal.SIGTERM)
        self.assertEqual(json.loads(self.results()["summary.json"])["stations"], 100)
        self.assertEqual(list(self.results(".*")), [".written-by-struve"])


class Ending(FilesTest):
    def test_a_lost_standard_output_gives_exit_4_and_whole_results(self):
        self.struve("adjust", "net.snet", "--out", "expected")
        self.call("sh", "-c", '"$0" adjust net.snet --out closed <&- >&- 2>&-', STRUVE, code=4)
        reader, writer = os.pipe()
        os.close(reader)
        run = self.start("adjust", "net.snet", "--out", "broken", stdout=writer, stderr=subprocess.DEVNULL)
        os.close(writer)
        self.assertEqual(run.wait(PATIENCE), 4)
        for name in ("stations.csv", "observations.csv"):
            for directory in ("closed", "broken"):
                self.assertEqual(self.read(f"{directory}/{name}"), self.read(f"expected/{name}"))

    def test_little_address_space_gives_exit_0_or_4(self):
        self.generate(5000)
        self.struve("--version", **limit(resource.RLIMIT_AS, 150_000 << 10))
        for kibibytes in (40_000, 80_000, 150_000, 400_000):
            for options in (["--solver", "cholmod"], ["--ordering", "metis"], ["--threads", 64]):
                little = limit(resource.RLIMIT_AS, kibibytes << 10)["preexec_fn"]
                run = self.start("adjust", "net.snet", *options, "--quiet", preexec_fn=little, stderr=subprocess.PIPE)
                errors = run.communicate(timeout=PATIENCE)[1]
                self.assertIn(run.returncode, (0, 4), (kibibytes, options, errors))

    def test_sigterm_inside_metis_ends_the_run_by_that_signal(self):
        self.generate(60000)
        before = self.names(".")
        run = self.start("adjust", "net.snet", "--ordering", "metis", "--quiet")
        while run.poll() is None and not self.catches(run, signal.SIGABRT):  # as METIS alone does
            pass
        run.terminate()
        self.assertEqual(run.wait(PATIENCE), -signal.SIGTERM)
        self.assertEqual(self.names("."), before)

    def catches(self, process, number):
        mask = self.read(f"/proc/{process.pid}/status").split("SigCgt:")[1].split()[0]
        return int(mask, 16) >> (number - 1) & 1

    def test_warnings_come_before_an_error(self):
        text = self.read("net.snet") + "# mätning\n"
        (self.here / "old.snet").write_bytes(text.encode("cp1252"))
        (self.here / "free.snet").write_bytes(text.replace(" fixed", "").encode("cp1252"))
        self.write("bad.snet", "struve-network 1\ndistance 1 2 x\n")
        self.write("strangers.csv", MINE)
        for words, code in (
            (["adjust", "old.snet", "bad.snet"], 2),
            (["adjust", "old.snet", "--coordinates", "strangers.csv"], 2),
            (["adjust", "old.snet", "--pair", "1,nowhere"], 2),
            (["adjust", "free.snet", "--quiet"], 3),
            (["split", "old.snet", "--polygons", "strangers.csv", "--out", "b"], 2),
            (["conditions", "old.snet"], 2),
        ):
            printed = self.struve(*words, code=code)
            self.assertRegex(printed, r"(?s)^warning: [^\n]*Windows-1252.*\nerror: ", words)
            self.assertEqual(printed.count("Windows-1252"), 1, words)
        printed = self.struve("convert", "old.snet", "--out", "new.snet", code=4, **limit(resource.RLIMIT_FSIZE, 100))
        self.assertRegex(printed, r"^warning: .*Windows-1252.*\nerror: cannot write new.snet")


if __name__ == "__main__":
    unittest.main()
