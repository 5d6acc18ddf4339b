#!/usr/bin/env python3
"""Measures Helmert blocks against one adjustment: processor time, the longest chain of steps, and memory.

    benchmarks/blocks.py build/struve --kind plane --stations 1000000 --blocks 64

Every run has one thread and the steps run in turn, so that processor times can be added and compared.
"""

import argparse
import csv
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Step:
    name: str  # "reduce block-1.snet"
    seconds: float
    mebibytes: float

    @property
    def kind(self) -> str:
        return self.name.split()[0]


def measure(name: str, command: list[str]) -> Step:
    process = subprocess.Popen(command)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{shlex.join(command)} failed")
    return Step(name, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def log_step(log: Path, command: list[str]) -> None:
    """Stands before each step of the Makefile, as its RUN."""
    step = measure(" ".join(command[2:]).split(" --")[0], command)
    with log.open("a") as file:
        print(json.dumps(vars(step)), file=file)


def cycles_of(steps: list[Step]) -> list[list[Step]]:
    ends = [place + 1 for place, step in enumerate(steps) if step.kind == "review"]
    return [steps[first:end] for first, end in zip([0, *ends], ends)]


def longest_chain(cycle: list[Step], parents: dict[int, int]) -> float:
    """With a processor for every step: up from the blocks, down again, and the review."""
    up: dict[int, float] = {}
    down: dict[int, float] = {}
    for step in cycle[:-1]:
        (up if step.kind in ("reduce", "join") else down)[int(re.findall(r"\d+", step.name)[0])] = step.seconds

    def path(seconds: dict[int, float], block: int) -> float:
        return seconds.get(block, 0) + (path(seconds, parents[block]) if block in parents else 0)

    return sum(max(path(seconds, block) for block in parents) for seconds in (up, down)) + cycle[-1].seconds


def report(whole: Step, split: Step, steps: list[Step], blocks: Path) -> None:
    with (blocks / "results/blocks.csv").open() as file:
        rows = list(csv.DictReader(file))
    parents = {int(row["block"]): int(row["parent"]) for row in rows if row["parent"]}
    forecasts = {name: int(size) for size, name in re.findall(r"STEP,(\d+),(.*)\)", (blocks / "Makefile").read_text())}
    for step in (whole, split, steps[-1]):
        print(f"{step.name}: {step.seconds:.1f} s, {step.mebibytes:.0f} MiB")
    for number, cycle in enumerate(cycles_of(steps), 1):
        total, chain = sum(step.seconds for step in cycle), longest_chain(cycle, parents)
        print(
            f"cycle {number}: {total:.1f} s ({total / whole.seconds:.2f} of adjust), "
            f"longest chain {chain:.2f} s ({chain / whole.seconds:.2f})"
        )
        for kind in dict.fromkeys(step.kind for step in cycle):
            own = [step for step in cycle if step.kind == kind]
            print(
                f"  {len(own)} {kind}: {sum(step.seconds for step in own):.1f} s, "
                f"at most {max(step.seconds for step in own):.2f} s and {max(step.mebibytes for step in own):.0f} MiB"
            )
    for kind in dict.fromkeys(step.kind for step in steps):
        shares = [step.mebibytes / forecasts[step.name] for step in steps if step.kind == kind]
        print(f"{kind} took {min(shares):.2f} to {max(shares):.2f} of its forecast memory")
    for level in sorted({row["level"] for row in rows}):
        sizes = [(int(row["inner_unknowns"]), int(row["outer_unknowns"])) for row in rows if row["level"] == level]
        print(f"level {level}: at most {max(sizes)[0]} inner and {max(outer for _, outer in sizes)} outer unknowns")
    written = sum(path.stat().st_size for pattern in ("*.buffer", "steps/*-*") for path in blocks.glob(pattern))
    print(f"files of a cycle: {written / 2**20:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("struve", type=Path)
    parser.add_argument("--kind", default="plane")
    parser.add_argument("--stations", default="1000000")
    parser.add_argument("--blocks", default="64")
    parser.add_argument("--levels", default="3")
    options = parser.parse_args()
    struve = str(options.struve.resolve())
    quietly = ["--quiet", "--threads", "1"]
    with tempfile.TemporaryDirectory(dir=options.struve.resolve().parent) as name:
        here = Path(name)
        network, blocks, log = str(here / "network.snet"), here / "blocks", here / "log"
        size = ["--kind", options.kind, "--stations", options.stations]
        subprocess.run([struve, "generate", *size, "--out", network], check=True)
        whole = measure("adjust", [struve, "adjust", network, "--out", str(here / "whole"), *quietly])
        shape = ["--blocks", options.blocks, "--levels", options.levels]
        split = measure("split", [struve, "split", network, *shape, "--out", str(blocks), *quietly])
        run = shlex.join([sys.executable, str(Path(__file__).resolve()), "--log", str(log)])
        subprocess.run(["make", "-s", "-C", blocks, f"RUN={run}", "OPTIONS=" + " ".join(quietly)], check=True)
        report(whole, split, [Step(**json.loads(line)) for line in log.read_text().splitlines()], blocks)
        compared = subprocess.check_output([struve, "compare", here / "whole", blocks / "results"], text=True)
        print(*(line for line in compared.splitlines() if line.startswith("shifts:")))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--log"]:
        log_step(Path(sys.argv[2]), sys.argv[3:])
    else:
        main()
