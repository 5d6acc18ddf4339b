#!/usr/bin/env python3
"""Measures struve beside its peers on generated networks, and prints Markdown tables."""

import argparse
import csv
import math
import tempfile
from pathlib import Path

import shapes
from bench import BUILD, Bench, Job, Summary, build_release, mebibytes, table, total

PHASES = ("read", "approximate", "order", "assemble", "factor", "solve", "inverse", "statistics", "write", "total")


def print_runs(runs: dict[str, Summary], pairs: list[tuple[str, str]]) -> None:
    rows: list[list[object]] = [
        [name, *(f"{run['seconds'][phase]:.1f}" for phase in PHASES)]
        + [run["processor"], run["factorizations"], mebibytes(run)]
        for name, run in runs.items()
    ]
    table("Whole runs: seconds", ["run", *PHASES, "processor", "factorizations", "peak MiB"], rows)
    table("Ratios", ["of", "to", "time"], [[of, to, total(runs[of]) / total(runs[to])] for of, to in pairs])


def whole_runs(bench: Bench, options: argparse.Namespace) -> None:
    """Against the release, within a small budget, and on one thread."""
    release = options.release or build_release()
    networks = {"plane": bench.network("plane", 1_000_000), "national": bench.network("national", 300_000)}
    jobs: dict[str, Job] = {}
    pairs = []
    for kind, network in networks.items():
        jobs[f"{kind}, release"] = [release, network]
        jobs[kind] = [network]
        jobs[f"{kind}, 384M"] = [network, "--memory", "384M"]
        pairs += [(kind, f"{kind}, release"), (f"{kind}, 384M", kind)]
    jobs["plane, one thread"] = [networks["plane"], "--threads", "1"]
    print_runs(bench.fastest(jobs), [*pairs, ("plane, one thread", "plane")])


def rounds(bench: Bench, options: argparse.Namespace) -> None:
    """Options that adjust again and again."""
    clean = bench.network("national", 300_000)
    jobs: dict[str, Job] = {
        "plain": [clean],
        "blunders": [bench.network("national", 300_000, "--blunders", "0.001"), "--reject-outliers"],
        "variance components": [clean, "--variance-components"],
        "fifty groups": [shapes.write_shape(clean, shapes.many_groups), "--variance-components"],
    }
    print_runs(bench.fastest(jobs), [(name, "plain") for name in jobs if name != "plain"])


def awkward(bench: Bench, options: argparse.Namespace) -> None:
    rows: list[list[object]] = []
    for shape in (None, shapes.hinges, shapes.scale_factors, shapes.large_group, shapes.much_control):
        jobs: dict[str, Job] = {}
        for name, stations in (("small", 10_000), ("large", 100_000)):
            plain = bench.network("plane", stations)
            jobs[name] = [shapes.write_shape(plain, shape) if shape else plain]
            jobs[name] += ["--test-control"] * (shape is shapes.much_control)
        small, large = (run["processor"] for run in bench.fastest(jobs).values())
        rows.append([shape.__name__ if shape else "plain", small, large, large / small])
    table("Shapes: processor seconds", ["shape", "10,000", "100,000", "growth"], rows)


def solvers(bench: Bench, options: argparse.Namespace) -> None:
    rows: list[list[object]] = []
    for stations in options.sizes:
        network = bench.network("plane", stations)
        names = ["struve", "struve-one-thread", "struve-out-of-core", "cholmod-tuned", "cholmod-stock", "mumps"]
        names += ["mumps-out-of-core"] + ["eigen", "mumps-inverse"] * (stations <= 10_000)
        figures = {name: bench.peer(name, network) for name in names}
        figures["mumps, fresh pages"] = bench.peer("mumps", network, keeps_pages=False)
        ours = figures["struve"]
        for name, own in figures.items():
            if "trace" in own and not math.isclose(own["trace"], ours["trace"], rel_tol=1e-6):
                raise SystemExit(f"{name} gives another inverse")
            times = [own.get(key, "") for key in ("first", "repeated", "inverse")]
            rows.append([stations, name, *times, own["repeated"] / ours["repeated"]])
    table("Solvers: seconds", ["stations", "solver", "first factor", "repeated", "inverse", "repeated / struve"], rows)


def orderings(bench: Bench, options: argparse.Namespace) -> None:
    rows: list[list[object]] = []
    for kind in ("plane", "gnss"):
        for stations in options.sizes:
            own = bench.peer("orderings", bench.network(kind, stations))
            rows.append([kind, stations, own["order"] / own["metis"], own["flops"] / own["metis_flops"]])
    table("Ordering and symbolic analysis, against METIS alone", ["network", "stations", "time", "flops"], rows)


def errors_against_truth(results: Path, truth: Path) -> tuple[float, float]:
    """The rms and the largest of the true errors, in standard errors."""
    squares, largest, count = 0.0, 0.0, 0
    with results.open() as first, truth.open() as second:
        for ours, true in zip(csv.DictReader(first), csv.DictReader(second), strict=True):
            for axis in ("x", "y") if ours["status"] != "fixed" else ():
                ratio = (float(ours[axis]) - float(true[axis])) / float(ours[f"sigma_{axis}"])
                squares, largest, count = squares + ratio**2, max(largest, abs(ratio)), count + 1
    return math.sqrt(squares / count), largest


def record(bench: Bench, options: argparse.Namespace) -> None:
    """Ten million stations. Needs 60 GB of disk."""
    network = bench.network("plane", 10_000_000)
    run = bench.adjust([network, "--memory", "4G"])
    truth = errors_against_truth(bench.directory / "results/stations.csv", network.with_suffix(".truth.csv"))
    memory = [mebibytes(run), mebibytes(run, "scratch_bytes")]
    table(
        "Ten million stations",
        ["seconds", "processor", "peak MiB", "scratch MiB", "sigma0", "true error / sigma, rms", "largest"],
        [[total(run), run["processor"], *memory, f"{run['sigma0']:.4f}", *truth]],
    )


def main() -> None:
    usual = {"whole": whole_runs, "rounds": rounds, "shapes": awkward, "solvers": solvers, "orderings": orderings}
    parts = usual | {"record": record}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all but the last")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 250_000], help="for solvers and orderings")
    parser.add_argument("--rounds", type=int, default=3, help="how often each whole run is made; the best counts")
    parser.add_argument("--release", type=Path, help="the released program, if it is built already")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory(dir=BUILD) as directory:
        bench = Bench(Path(directory), options.rounds)
        for part in options.parts or usual:
            parts[part](bench, options)


if __name__ == "__main__":
    main()
