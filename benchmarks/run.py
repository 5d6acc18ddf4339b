#!/usr/bin/env python3
"""Measures struve beside its peers on generated networks, and prints Markdown tables."""

import argparse
import csv
import json
import math
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from scaling_plot import draw_scaling

BUILD = Path(__file__).resolve().parent.parent / "build"
Figures = dict[str, float]
Summary = dict[str, Any]
PHASES = ("read", "approximate", "order", "assemble", "factor", "solve", "inverse", "statistics", "write", "total")


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    print(f"\n### {title}\n", *("| " + " | ".join(line) + " |" for line in lines), sep="\n", flush=True)


class Bench:
    """Networks and results live in one directory. Every measurement is a process of its own."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def struve(self, *words: object) -> None:
        subprocess.run([BUILD / "struve", *map(str, words), "--quiet"], cwd=self.directory, check=True)

    def network(self, kind: str, stations: int, *options: str) -> list[str]:
        name = f"{kind}-{stations}{''.join(options)}"
        if not (self.directory / f"{name}.truth.csv").exists():
            self.struve("generate", "--kind", kind, "--stations", stations, "--out", f"{name}.snet", *options)
        return [f"{name}.stn", f"{name}.msr"] if "dna" in options else [f"{name}.snet"]

    def adjust(self, *words: str) -> Summary:
        """The summary of a run, with the time from the start of the process to its end as the total."""
        shutil.rmtree(self.directory / "results", ignore_errors=True)
        os.sync()
        start = time.perf_counter()
        self.struve("adjust", *words, "--out", "results")
        seconds = time.perf_counter() - start
        summary: Summary = json.loads((self.directory / "results/summary.json").read_text())
        summary["seconds"]["total"] = seconds
        return summary

    def fastest(self, jobs: dict[str, list[str]]) -> dict[str, Summary]:
        """The best of three runs of each job. Jobs take turns, so that a slow minute of the machine favours none."""
        rounds = [{name: self.adjust(*words) for name, words in jobs.items()} for _ in range(3)]
        return {name: min((runs[name] for runs in rounds), key=total) for name in jobs}

    def peer(self, name: str, kind: str, stations: int) -> Figures:
        """Each figure is the least of two processes: with the BLAS's best kernels on one thread, and on all."""
        common = {"OMP_THREAD_LIMIT": "1"}
        if "avx512f" in Path("/proc/cpuinfo").read_text():
            common["OPENBLAS_CORETYPE"] = "SkylakeX"
        command = [str(BUILD / "benchmarks/struve_peers"), name, *self.network(kind, stations)]
        os.sync()
        runs = [
            json.loads(subprocess.check_output(command, cwd=self.directory, env=os.environ | settings))
            for settings in (common | {"OPENBLAS_NUM_THREADS": "1"}, common)
        ]
        return {key: float(min(run[key] for run in runs)) for key in runs[0]}


def total(summary: Summary) -> float:
    return float(summary["seconds"]["total"])


def gibibytes(summary: Summary, key: str = "peak_memory_bytes") -> float:
    return float(summary[key]) / 2**30


def phase_table(title: str, runs: dict[str, Summary]) -> None:
    rows = [
        [name, *(f"{run['seconds'][phase]:.2f}" for phase in PHASES), gibibytes(run), run["solver"]]
        for name, run in runs.items()
    ]
    table(title, ["network", *PHASES, "peak GiB", "solver"], rows)


def solvers(bench: Bench, sizes: list[int]) -> None:
    for kind in ("plane", "gnss"):
        rows: list[list[object]] = []
        for stations in sizes:
            ours = bench.peer("struve", kind, stations)
            peers = [
                "struve",
                "struve-one-thread",
                "struve-out-of-core",
                "cholmod-stock",
                "cholmod-tuned",
                "mumps",
                "mumps-out-of-core",
            ]
            for name in peers + ["eigen"] * (stations <= 100_000) + ["mumps-inverse"] * (stations <= 10_000):
                own = ours if name == "struve" else bench.peer(name, kind, stations)
                if "trace" in own and not math.isclose(own["trace"], ours["trace"], rel_tol=1e-6):
                    raise SystemExit(f"{name} gives another inverse")
                rows.append(
                    [
                        stations,
                        name,
                        *(own.get(key, "") for key in ("order", "first", "repeated", "inverse")),
                        own["repeated"] / ours["repeated"],
                    ]
                )
        table(
            f"Solvers, {kind}: seconds",
            ["stations", "solver", "analysis", "first factor", "repeated", "inverse", "repeated / struve"],
            rows,
        )


def orderings(bench: Bench, sizes: list[int]) -> None:
    rows: list[list[object]] = []
    for kind in ("plane", "gnss"):
        for stations in sizes:
            own = bench.peer("orderings", kind, stations)
            rows.append(
                [
                    kind,
                    stations,
                    own["order"],
                    own["metis"],
                    own["order"] / own["metis"],
                    own["flops"] / own["metis_flops"],
                ]
            )
    table(
        "Ordering and symbolic analysis",
        ["network", "stations", "struve, s", "METIS alone, s", "time ratio", "flop ratio"],
        rows,
    )


def whole_runs(bench: Bench, sizes: list[int]) -> None:
    largest = max(sizes)
    quarter, tenth = largest // 4, largest // 10
    whole, small, dna = f"plane {largest:,}", f"plane {tenth:,}", f"DNA {quarter:,}"
    networks = [("plane", stations) for stations in sorted({100, tenth, *sizes})] + [
        ("gnss", stations) for stations in sizes
    ]
    networks += [(kind, largest) for kind in ("ellipsoid", "traverse", "levelling", "hubs")]
    jobs = {f"{kind} {stations:,}": bench.network(kind, stations) for kind, stations in networks}
    jobs[f"{whole}, 1.5G"] = [*jobs[whole], "--memory", "1.5G"]
    jobs[f"{small}, no coordinates"] = bench.network("plane", tenth, "--no-coordinates")
    jobs[dna] = bench.network("gnss", quarter, "--format", "dna")
    jobs[f"{dna}, 2G"] = [*jobs[dna], "--memory", "2G"]
    jobs["plane 20,000"] = bench.network("plane", 20_000)
    jobs["plane 20,000, 40 blunders"] = [plant_blunders(bench.directory / jobs["plane 20,000"][0]), "--reject-outliers"]
    runs = bench.fastest(jobs)
    cholmod = bench.peer("cholmod-stock", "plane", largest)["first"]
    phase_table("Whole runs: seconds", runs)
    pairs = [
        (whole, small),
        (f"ellipsoid {largest:,}", whole),
        (f"{whole}, 1.5G", whole),
        (f"{dna}, 2G", dna),
        (f"{small}, no coordinates", small),
        ("plane 20,000, 40 blunders", "plane 20,000"),
    ]
    table(
        "Ratios",
        ["of", "to", "time", "memory"],
        [
            [whole, f"stock CHOLMOD's first factorization, {cholmod:.3g} s", total(runs[whole]) / cholmod, ""],
            *(
                [of, to, total(runs[of]) / total(runs[to]), gibibytes(runs[of]) / gibibytes(runs[to])]
                for of, to in pairs
            ),
        ],
    )


def plant_blunders(clean: Path) -> str:
    """Writes a copy with 40 distances wrong by 15 to 300 sigma, and returns its name."""
    lines = clean.read_text().splitlines()
    distances = [number for number, line in enumerate(lines) if line.startswith("distance")]
    for count, number in enumerate(distances[:: len(distances) // 40][:40]):
        words = lines[number].split()
        words[3] = f"{float(words[3]) + float(words[4]) * 15 * 20 ** (count / 39):.5f}"
        lines[number] = " ".join(words)
    clean.with_name("blunders.snet").write_text("\n".join(lines) + "\n")
    return "blunders.snet"


def errors_against_truth(results: Path, truth: Path) -> tuple[float, float]:
    """The rms and the largest of the true errors, in standard errors."""
    squares, largest, count = 0.0, 0.0, 0
    with results.open() as first, truth.open() as second:
        for ours, true in zip(csv.DictReader(first), csv.DictReader(second), strict=True):
            for axis in ("x", "y") if ours["status"] != "fixed" else ():
                ratio = (float(ours[axis]) - float(true[axis])) / float(ours[f"sigma_{axis}"])
                squares, largest, count = squares + ratio**2, max(largest, abs(ratio)), count + 1
    return math.sqrt(squares / count), largest


def record(bench: Bench, plot: Path | None) -> None:
    """Needs 16 GB of memory and 50 GB of disk."""
    rows: list[list[object]] = []
    points = []
    for stations, memory in ((10_000, ""), (100_000, ""), (1_000_000, ""), (4_000_000, "6G"), (10_000_000, "12G")):
        (name,) = bench.network("plane", stations)
        run = bench.adjust(name, "--memory", memory) if memory else bench.fastest({name: [name]})[name]
        truth = errors_against_truth(
            bench.directory / "results/stations.csv", bench.directory / name.replace(".snet", ".truth.csv")
        )
        rows.append(
            [
                stations,
                memory,
                run["solver"],
                total(run),
                gibibytes(run),
                gibibytes(run, "scratch_bytes"),
                f"{run['sigma0']:.4f}",
                *truth,
            ]
        )
        points.append((stations, total(run), gibibytes(run)))
        for path in bench.directory.glob(f"plane-{stations}.*") if memory else ():
            path.unlink()
    table(
        "Scaling",
        [
            "stations",
            "--memory",
            "solver",
            "seconds",
            "peak GiB",
            "scratch GiB",
            "sigma0",
            "true error / sigma, rms",
            "largest",
        ],
        rows,
    )
    if plot:
        plot.write_text(draw_scaling(points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="solvers, orderings, whole or record; default: the first three")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 250_000, 1_000_000])
    parser.add_argument("--plot", type=Path, help="where record writes its scaling plot")
    options = parser.parse_args()
    parts = {"solvers": solvers, "orderings": orderings, "whole": whole_runs}
    if unknown := set(options.parts) - {*parts, "record"}:
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory(dir=BUILD) as directory:
        bench = Bench(Path(directory))
        for part in options.parts or parts:
            if part == "record":
                record(bench, options.plot)
            else:
                parts[part](bench, options.sizes)


if __name__ == "__main__":
    main()
