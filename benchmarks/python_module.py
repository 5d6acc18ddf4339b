"""Times the installed Python module: `cholesky` beside CHOLMOD, and `adjust` beside the program.

CHOLMOD is reached through CVXOPT (Debian's python3-cvxopt), with its own defaults. Each run is a process of its own,
on one thread, and counts processor time.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

Figures = dict[str, float]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OMP_THREAD_LIMIT": "1"}
ADJUST = """
import struve, sys
result = struve.adjust(sys.argv[1], threads=1)
result.stations, result.observations, result.parameters
"""


def grid(side: int, dimensions: int) -> Any:
    matrix = chain = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (side, side))
    for _ in range(dimensions - 1):
        matrix = scipy.sparse.kronsum(matrix, chain, "csr")
    return matrix


def timed(figures: Figures, name: str, work: Callable[[], Any]) -> Any:
    start = time.process_time()
    result = work()
    figures[name] = time.process_time() - start
    return result


def run_struve(matrix: Any, right: Any, figures: Figures) -> Any:
    import struve

    factor = timed(figures, "order and factor", lambda: struve.cholesky(matrix, threads=1))
    timed(figures, "inverse diagonal", factor.inverse_diagonal)
    return timed(figures, "solve", lambda: factor.solve(right))


def run_cholmod(matrix: Any, right: Any, figures: Figures) -> Any:
    import cvxopt
    from cvxopt import cholmod

    lower = scipy.sparse.tril(matrix, format="csc").tocoo()
    given = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int), lower.shape)
    factor = timed(figures, "order", lambda: cholmod.symbolic(given))
    timed(figures, "factor", lambda: cholmod.numeric(given, factor))
    figures["order and factor"] = figures.pop("order") + figures.pop("factor")
    solution = cvxopt.matrix(right)
    timed(figures, "solve", lambda: cholmod.solve(factor, solution))
    return np.ravel(solution)


def run_peer(peer: str, path: str) -> None:
    matrix = scipy.sparse.load_npz(path)
    right = matrix @ np.random.default_rng(1).normal(size=matrix.shape[0])
    figures: Figures = {"unknowns": matrix.shape[0]}
    solution = (run_struve if peer == "struve" else run_cholmod)(matrix, right, figures)
    figures["residual"] = float(np.linalg.norm(matrix @ solution - right) / np.linalg.norm(right))
    print(json.dumps(figures))


def processor_seconds(*words: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, words)), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare_factors(program: str, work: Path, repeats: int) -> None:
    processor_seconds(program, "generate", "--stations", 100_000, "--out", work / "small.snet")
    processor_seconds(program, "export", work / "small.snet", "--no-triangles", "--out", work / "matrices")
    normals = scipy.io.mmread(work / "matrices/N.mtx").tocsr()
    for name, matrix in {"normal matrix": normals, "2D grid": grid(1000, 2), "3D grid": grid(60, 3)}.items():
        scipy.sparse.save_npz(work / "matrix.npz", matrix, compressed=False)
        for peer in ("struve", "cholmod"):
            words = [sys.executable, __file__, "--peer", peer, str(work / "matrix.npz")]
            runs = [json.loads(subprocess.check_output(words, env=os.environ | ONE_THREAD)) for _ in range(repeats)]
            best = (f"{figure} {min(run[figure] for run in runs):.3g}" for figure in runs[0])
            print(f"{name}, {peer}: {', '.join(best)}", flush=True)


def compare_adjustments(program: str, work: Path, repeats: int) -> None:
    network, results = work / "large.snet", work / "results"
    processor_seconds(program, "generate", "--stations", 1_000_000, "--out", network)
    commands: dict[str, list[object]] = {
        "program": [program, "adjust", network, "--threads", 1, "--out", results],
        "module": [sys.executable, "-c", ADJUST, network],
    }
    runs = [{name: processor_seconds(*words) for name, words in commands.items()} for _ in range(repeats)]
    best = {name: min(run[name] for run in runs) for name in commands}
    for name, seconds in best.items():
        print(f"{name}: {seconds:.1f} s, {seconds / best['program']:.2f} of the program's", flush=True)


def main() -> None:
    parts = {"cholesky": compare_factors, "adjust": compare_adjustments}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--program", default="build/struve")
    parser.add_argument("--repeats", type=int, default=3, help="the least processor time of so many counts")
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.peer:
        run_peer(*arguments.peer)
        return
    with tempfile.TemporaryDirectory(dir=Path(arguments.program).parent) as work:
        for name in [arguments.only] if arguments.only else parts:
            parts[name](arguments.program, Path(work), arguments.repeats)


if __name__ == "__main__":
    main()
