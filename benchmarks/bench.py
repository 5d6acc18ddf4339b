"""Runs programs on generated networks, each measurement in a process of its own."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
RELEASE = "150d3744ffd2056e4fa62495391686c8128564a6"
Figures = dict[str, float]
Summary = dict[str, Any]
Job = list[str | Path]


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    print(f"\n### {title}\n", *("| " + " | ".join(line) + " |" for line in lines), sep="\n", flush=True)


def total(summary: Summary) -> float:
    return float(summary["seconds"]["total"])


def mebibytes(summary: Summary, key: str = "peak_memory_bytes") -> int:
    return int(summary[key]) >> 20


def build_release() -> Path:
    """The released program, from the history."""
    source = BUILD / "release"
    program = source / "build/struve"
    if not program.exists():
        source.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        subprocess.run(["./bootstrap", "build"], cwd=source, check=True, stdout=subprocess.DEVNULL)
    return program


class Bench:
    """Networks and results live in one directory."""

    def __init__(self, directory: Path, rounds: int) -> None:
        self.directory = directory
        self.rounds = rounds

    def network(self, kind: str, stations: int, *options: str) -> Path:
        path = self.directory / f"{kind}-{stations}{''.join(options).replace('.', '')}.snet"
        if not path.exists():
            words = ["generate", "--kind", kind, "--stations", str(stations), "--out", str(path), *options, "--quiet"]
            subprocess.run([str(BUILD / "struve"), *words], check=True)
        return path

    def adjust(self, job: Job) -> Summary:
        """The summary of a run, with the time from the start of the process to its end as the total.

        A job is the words after `adjust`, which another program than this build's may precede.
        """
        program, *words = job if os.access(job[0], os.X_OK) else [BUILD / "struve", *job]
        results = self.directory / "results"
        shutil.rmtree(results, ignore_errors=True)
        os.sync()
        start, before = time.perf_counter(), os.times()
        done = subprocess.run([program, "adjust", *words, "--out", results, "--quiet"], capture_output=True, text=True)
        seconds, after = time.perf_counter() - start, os.times()
        if done.returncode not in (0, 3):  # hinges are undetermined
            raise SystemExit(done.stderr)
        summary: Summary = json.loads((results / "summary.json").read_text())
        summary["seconds"]["total"] = seconds
        summary["processor"] = sum(after[2:4]) - sum(before[2:4])
        return summary

    def fastest(self, jobs: dict[str, Job]) -> dict[str, Summary]:
        """The best run of each job. Jobs take turns, so that a slow minute of the machine favours none."""
        rounds = [{name: self.adjust(job) for name, job in jobs.items()} for _ in range(self.rounds)]
        return {name: min((runs[name] for runs in rounds), key=total) for name in jobs}

    def peer(self, name: str, network: Path, keeps_pages: bool = True) -> Figures:
        """Each figure is the least of two processes: with the BLAS's best kernels on one thread, and on all."""
        common = {"OMP_THREAD_LIMIT": "1"}
        if keeps_pages:  # malloc keeps what a factorization frees, so that the next pays for no fresh pages
            common |= {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(1 << 40)}
        if "avx512f" in Path("/proc/cpuinfo").read_text():
            common["OPENBLAS_CORETYPE"] = "SkylakeX"
        uses_blas = name.startswith(("cholmod", "mumps"))
        command = [str(BUILD / "benchmarks/struve_peers"), name, str(network)]
        os.sync()
        runs = [
            json.loads(subprocess.check_output(command, cwd=self.directory, env=os.environ | settings))
            for settings in ([common | {"OPENBLAS_NUM_THREADS": "1"}, common] if uses_blas else [{}])
        ]
        return {key: float(min(run[key] for run in runs)) for key in runs[0]}
