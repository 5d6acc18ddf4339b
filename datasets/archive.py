#!/usr/bin/env python3
"""Simulates the small archive of docs/recomputation.md in a folder: archive.py FOLDER.

The marks are invented, and lie near Melbourne. truth.csv has their true places in GDA2020.
"""

import math
import random
import struct
import sys
from pathlib import Path

Vector = list[float]

AXIS, ECCENTRICITY_SQUARED = 6378137.0, 0.00669438002290  # GRS80
MILLIARCSECOND = math.radians(1 / 3.6e6)
SIDE = 5
PERMANENT = {0: "WEST", 4: "EAST", 22: "NORT"}
noise = random.Random(1816)


def geoid(latitude: float, longitude: float) -> float:
    return 4.8 + 2.5 * (latitude + 37.7) + 1.5 * (longitude - 145)


def geocentric(latitude: float, longitude: float, height: float) -> Vector:
    phi, lam = math.radians(latitude), math.radians(longitude)
    prime = AXIS / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(phi) ** 2)
    parallel = (prime + height) * math.cos(phi)
    polar = (prime * (1 - ECCENTRICITY_SQUARED) + height) * math.sin(phi)
    return [parallel * math.cos(lam), parallel * math.sin(lam), polar]


def transform(point: Vector, shift: Vector, rotation: Vector, scale: float) -> Vector:
    """With the signs of a rotation of the axes, in milliseconds of arc."""
    x, y, z = point
    rx, ry, rz = (angle * MILLIARCSECOND for angle in rotation)
    turned = [x + rz * y - ry * z, y - rz * x + rx * z, z + ry * x - rx * y]
    return [offset + (1 + scale) * value for offset, value in zip(shift, turned)]


def to_itrf2014(point: Vector, year: float) -> Vector:
    """EPSG:8049 backwards: the rotation of the Australian plate."""
    return transform(point, [0, 0, 0], [rate * (2020 - year) for rate in (1.50379, 1.18346, 1.20716)], 0)


def to_gda94(point: Vector) -> Vector:
    """EPSG:8048 backwards."""
    return transform(point, [-0.06155, 0.01087, 0.04019], [39.4924, 32.7221, 32.8979], 9.994e-9)


def sinex(places: dict[str, Vector]) -> str:
    """At 2017.5. The stations share an error of 2 mm on each axis, and have one of 1 mm each."""
    common = [noise.gauss(0, 0.002) for _ in range(3)]
    lines = ["%=SNX 2.02 --- 17:190:00000 --- 17:183:00000 17:183:86399 P 00009 1 S"]
    lines += ["+FILE/REFERENCE", " REFERENCE FRAME    ITRF2014", "-FILE/REFERENCE", "+SOLUTION/ESTIMATE"]
    for site, code in enumerate(PERMANENT.values()):
        for axis, true in enumerate(to_itrf2014(places[code], 2017.5)):
            value = true + common[axis] + noise.gauss(0, 0.001)
            start = f" {3 * site + axis + 1:5} STA{'XYZ'[axis]}   {code}  A    1 17:183:43200 m    1"
            lines.append(f"{start} {value:21.14E} {math.sqrt(5e-6):11.5E}")
    lines += ["-SOLUTION/ESTIMATE", "+SOLUTION/MATRIX_ESTIMATE L COVA"]
    for row in range(3 * len(PERMANENT)):
        for column in range(row % 3, row + 1, 3):
            lines.append(f" {row + 1:5} {column + 1:5} {5e-6 if row == column else 4e-6:21.14E}")
    return "\n".join([*lines, "-SOLUTION/MATRIX_ESTIMATE L COVA", "%ENDSNX", ""])


def vectors(places: dict[str, Vector], lines: list[tuple[str, str]], sigma: float) -> str:
    """Each file claims 3 mm."""
    text = ""
    for start, end in lines:
        values = " ".join(f"{b - a + noise.gauss(0, sigma):.4f}" for a, b in zip(places[start], places[end]))
        text += f"vector {start} {end} {values} 0.003 0.003 0.003\n"
    return text


def main(folder: Path) -> None:
    names = [PERMANENT.get(number, f"PM{number:02}") for number in range(SIDE * SIDE)]
    marks = {
        name: (
            -37.8 + 0.05 * (number // SIDE) + noise.uniform(-0.01, 0.01),
            144.9 + 0.06 * (number % SIDE) + noise.uniform(-0.01, 0.01),
            noise.uniform(30, 200),
        )
        for number, name in enumerate(names)
    }
    places = {name: geocentric(*mark) for name, mark in marks.items()}
    heights = {name: h - geoid(latitude, longitude) for name, (latitude, longitude, h) in marks.items()}
    eastwards = [(names[number], names[number + 1]) for number in range(len(names)) if (number + 1) % SIDE]
    northwards = list(zip(names, names[SIDE:]))
    diagonals = [
        (names[number], names[number + SIDE + 1]) for number in range(len(names) - SIDE) if (number + 1) % SIDE
    ]
    in_2016 = {name: to_itrf2014(place, 2016.2) for name, place in places.items()}

    # The old coordinates are distorted by up to a decimetre.
    old = "id,lat,lon,height,role\n"
    for name, (latitude, longitude, _) in marks.items():
        north, east = 0.8 * (longitude - 145.02), 0.6 * (latitude + 37.7)
        old += f"{name},{latitude + north / 111e3:.9f},{longitude + east / 88e3:.9f},{heights[name]:.3f},"
        old += "fixed\n" if name == "PM10" else "\n"
    levelling = "default height-difference 0.002\n"
    for start, end in eastwards[8:12]:
        length = math.dist(places[start], places[end])
        rise = heights[end] - heights[start] + noise.gauss(0, 0.002 * math.sqrt(length / 1000))
        levelling += f"height-difference {start} {end} {rise:.4f} length={length:.0f}\n"
    files = {
        "marks.csv": old,
        "datum.snx": sinex(places),
        "gnss-2004.snet": vectors({name: to_gda94(place) for name, place in places.items()}, eastwards, 0.009),
        "gnss-2016-a.snet": vectors(in_2016, northwards, 0.003),
        "gnss-2016-b.snet": vectors(in_2016, diagonals, 0.003),
        "levelling.snet": levelling,
        "truth.csv": "id,lat,lon,h\n" + "".join(f"{name},{a},{b},{h}\n" for name, (a, b, h) in marks.items()),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    nodes = [geoid(-38 + 0.1 * row, 144.7 + 0.1 * column) for row in range(7) for column in range(7)]
    (folder / "geoid.gtx").write_bytes(struct.pack(">4d2i49f", -38, 144.7, 0.1, 0.1, 7, 7, *nodes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
