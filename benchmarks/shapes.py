"""Shapes on which a careless algorithm takes quadratic time, made by editing the text of a generated plane network."""

import csv
import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path

Truth = dict[str, tuple[float, float]]
Shape = Callable[[list[str], Truth], Iterator[str]]


def chosen(truth: Truth, share: float) -> list[str]:
    return random.Random(1).sample(sorted(truth), round(share * len(truth)))


def hinges(lines: list[str], truth: Truth) -> Iterator[str]:
    """A triangle of distances turns about one station in a hundred."""
    yield from lines
    for hinge in chosen(truth, 0.01):
        north, east = truth[hinge]
        yield f"station A{hinge} {north + 300} {east}\nstation B{hinge} {north} {east + 400}"
        yield f"distance {hinge} A{hinge} 300\ndistance {hinge} B{hinge} 400\ndistance A{hinge} B{hinge} 500"


def scale_factors(lines: list[str], truth: Truth) -> Iterator[str]:
    """Three for every hundred stations, each shared by some distances anywhere."""
    count = len(truth) * 3 // 100
    generator = random.Random(1)
    for line in lines:
        if line.startswith("distance") and "geodimeter" in line and generator.random() < 0.2:
            line = line.replace("geodimeter", f"own{generator.randrange(count)}")
        yield line
    yield from (f"scale own{number} 0" for number in range(count))


def large_group(lines: list[str], truth: Truth) -> Iterator[str]:
    """Correlated coordinates, three for every hundred stations."""
    yield from lines
    yield "correlated"
    stations = chosen(truth, 0.015)
    for station in stations:
        yield f"x {station} {truth[station][0]}\ny {station} {truth[station][1]}"
    size = 2 * len(stations)
    yield from ("covariance 2e-4" + " 1e-4" * (size - 1 - row) for row in range(size))
    yield "end"


def much_control(lines: list[str], truth: Truth) -> Iterator[str]:
    """Three stations in a hundred are fixed."""
    fixed = set(chosen(truth, 0.03))
    for line in lines:
        words = line.split()
        is_fixed = line.startswith("station") and words[1] in fixed
        yield "station {} {} {} fixed".format(words[1], *truth[words[1]]) if is_fixed else line


def many_groups(lines: list[str], truth: Truth) -> Iterator[str]:
    """The lengths and zenith angles of any network, in fifty groups."""
    for number, line in enumerate(lines):
        is_grouped = line.startswith(("distance", "slope-distance", "zenith")) and "group=" not in line
        yield f"{line} group=crew{math.floor(number * 0.618) % 50}" if is_grouped else line


def write_shape(network: Path, shape: Shape) -> Path:
    with network.with_suffix(".truth.csv").open() as table:
        truth = {row["id"]: (float(row["x"] or 0), float(row["y"] or 0)) for row in csv.DictReader(table)}
    path = network.with_stem(f"{network.stem}-{shape.__name__}")
    with path.open("w") as file:
        file.writelines(line + "\n" for line in shape(network.read_text().splitlines(), truth))
    return path
