#!/usr/bin/env python3
"""Writes one GNSS network in every format, and prints how fast struve reads each, as a Markdown table."""

import argparse
import math
import resource
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bench import BUILD, Bench, table

BLUEBOOK_STATIONS = 9999  # its serial numbers have four digits
AXIS, ECCENTRICITY_SQUARED = 6378137.0, 0.006694380022900787
Files = dict[str, Iterable[str]]


@dataclass
class Station:
    name: str
    latitude: float
    longitude: float
    height: float
    fixed: bool

    def geocentric(self) -> tuple[float, float, float]:
        latitude, longitude = math.radians(self.latitude), math.radians(self.longitude)
        normal = AXIS / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
        radius = (normal + self.height) * math.cos(latitude)
        z = (normal * (1 - ECCENTRICITY_SQUARED) + self.height) * math.sin(latitude)
        return radius * math.cos(longitude), radius * math.sin(longitude), z


@dataclass
class Network:
    stations: list[Station]
    vectors: list[list[str]]  # from, to, three components, and the covariances xx xy xz yy yz zz


def read_native(path: Path) -> Network:
    network = Network([], [])
    with path.open() as lines:
        for keyword, *words in map(str.split, lines):
            if keyword == "station":
                latitude, longitude, height = map(float, words[1:4])
                network.stations.append(Station(words[0], latitude, longitude, height, "fixed" in words))
            elif keyword == "vector":
                network.vectors.append(words)
    return network


def as_tables(network: Network) -> Files:
    def stations() -> Iterator[str]:
        yield "Point,Latitude,Longitude,h,Fixed"
        for own in network.stations:
            yield f"{own.name},{own.latitude},{own.longitude},{own.height},{'Y' if own.fixed else 'N'}"

    header = "From,To,dX,dY,dZ,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz"
    return {"stations.csv": stations(), "vectors.csv": [header, *map(",".join, network.vectors)]}


def as_gama(network: Network) -> Files:
    def lines() -> Iterator[str]:
        yield '<?xml version="1.0"?>\n<gama-local><network><points-observations>'
        for own in network.stations:
            x, y, z = own.geocentric()
            yield f'<point id="{own.name}" x="{x:.4f}" y="{y:.4f}" z="{z:.4f}" {"fix" if own.fixed else "adj"}="xyz"/>'
        for start, end, dx, dy, dz, *covariances in network.vectors:
            band = " ".join(f"{1e6 * float(value):.7g}" for value in covariances)
            yield f'<vectors><vec from="{start}" to="{end}" dx="{dx}" dy="{dy}" dz="{dz}"/>'
            yield f'<cov-mat dim="3" band="2">{band}</cov-mat></vectors>'
        yield "</points-observations></network></gama-local>"

    return {"network.gkf": lines()}


def as_dynaml(network: Network) -> Files:
    def elements(names: str, values: Iterable[object]) -> str:
        return "".join(f"<{name}>{value}</{name}>" for name, value in zip(names.split(), values))

    def lines() -> Iterator[str]:
        yield '<?xml version="1.0"?>\n<DnaXmlFormat type="Combined File" referenceframe="GDA2020" epoch="01.01.2020">'
        for own in network.stations:
            place = elements("Name XAxis YAxis Height", [own.name, *(f"{value:.4f}" for value in own.geocentric())])
            parts = [own.name, "CCC" if own.fixed else "FFF", "XYZ", place]
            yield f"<DnaStation>{elements('Name Constraints Type StationCoord', parts)}</DnaStation>"
        for start, end, *values in network.vectors:
            baseline = elements("X Y Z SigmaXX SigmaXY SigmaXZ SigmaYY SigmaYZ SigmaZZ", values)
            measurement = elements("Type First Second GPSBaseline", ["G", start, end, baseline])
            yield f"<DnaMeasurement>{measurement}</DnaMeasurement>"
        yield "</DnaXmlFormat>"

    return {"network.xml": lines()}


def as_snap(network: Network) -> Files:
    def stations() -> Iterator[str]:
        yield "Stations\nITRF2014\noptions degrees no_geoid ellipsoidal_heights"
        for own in network.stations:
            yield f"{own.name} {own.latitude} {own.longitude} {own.height}"

    def vectors() -> Iterator[str]:
        yield "Vectors\n#gps_error_type full\n#data gps value error no_heights"
        for *vector, xx, xy, xz, yy, yz, zz in network.vectors:
            yield " ".join([*vector, xx, xy, yy, xz, yz, zz])

    job = ["coordinate_file marks.crd", "data_file gps.dat", *(f"fix {s.name}" for s in network.stations if s.fixed)]
    return {"job.snp": job, "marks.crd": stations(), "gps.dat": vectors()}


def as_bluebook(network: Network) -> Files:
    def angle(degrees: float, width: int, letters: str) -> str:
        minutes, seconds = divmod(round(abs(degrees) * 3600e5), 60 * 10**5)
        return f"{minutes // 60:0{width}}{minutes % 60:02}{seconds:07}{letters[degrees < 0]}"

    def place(own: Station) -> str:
        return angle(own.latitude, 2, "NS") + angle(own.longitude, 3, "EW")

    def stations() -> Iterator[str]:
        yield "      *AA*HZTLOBS"
        for own in network.stations:
            yield f"      *80*{own.name:0>4}{own.name:30}{place(own)}"
            yield f"      *86*{own.name:0>4}  {round(1e3 * own.height):7}{0:19}"
        yield "      *AA*"

    def vectors() -> Iterator[str]:
        yield "AAA2020010120200101"
        for start, end, *words in network.vectors:
            *parts, xx, xy, xz, yy, yz, zz = map(float, words)
            sigmas = [math.sqrt(variance) for variance in (xx, yy, zz)]
            fields = "".join(f"{round(1e4 * part):11}{round(1e4 * sigma):5}" for part, sigma in zip(parts, sigmas))
            yield f"B202001011200202001011400 1\nC{start:0>4}{end:0>4}{fields}"
            pairs = ((0, 1, xy), (0, 2, xz), (1, 2, yz))
            yield "D" + "".join(f"{i + 1:3}{j + 1:3}{round(1e7 * c / sigmas[i] / sigmas[j]):9}" for i, j, c in pairs)

    held = [f"CC{'':8}{s.name:0>4}{'':30}{place(s)}{round(1e3 * s.height):7}E" for s in network.stations if s.fixed]
    return {"afile": held, "bfile": stations(), "gfile": vectors()}


WRITERS: dict[str, Callable[[Network], Files]] = {
    "CSV tables": as_tables,
    "Gama XML": as_gama,
    "DynaML": as_dynaml,
    "SNAP": as_snap,
}


def write(directory: Path, files: Files) -> list[str]:
    for name, lines in files.items():
        with (directory / name).open("w") as file:
            file.writelines(line + "\n" for line in lines)
    return list(files)


def inputs(files: list[str]) -> list[str]:
    return [name for name in files if name.endswith(".snp")] or files


def check(bench: Bench, files: list[str], network: Network) -> None:
    """A reader that skipped records would seem fast."""
    subprocess.run([BUILD / "struve", "convert", *inputs(files), "--out", "read.snet"],
                   cwd=bench.directory, check=True, capture_output=True)
    with (bench.directory / "read.snet").open() as lines:
        keywords = [line.partition(" ")[0] for line in lines]
    if (keywords.count("station"), keywords.count("vector")) != (len(network.stations), len(network.vectors)):
        raise SystemExit(f"{files} do not hold the whole network")


def reading_seconds(bench: Bench, files: list[str]) -> float:
    """The processor time of a conversion that ends at its first write, for want of space."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([BUILD / "struve", "convert", *inputs(files), "--out", "/dev/full"],
                          cwd=bench.directory, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if "cannot write /dev/full" not in done.stderr:
        raise SystemExit(done.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(bench: Bench, jobs: dict[str, list[str]], network: Network, rounds: int) -> list[list[object]]:
    """The best of some rounds, in which the formats take turns. The first job is the native one."""
    for files in jobs.values():
        check(bench, files, network)
    runs = [[reading_seconds(bench, files) for files in jobs.values()] for _ in range(rounds)]
    seconds = [min(own) for own in zip(*runs)]
    megabytes = [sum((bench.directory / name).stat().st_size for name in files) / 1e6 for files in jobs.values()]
    native = megabytes[0] / seconds[0]
    return [
        [name, len(network.stations), size, time, size / time, f"{size / time / native:.2f}"]
        for name, size, time in zip(jobs, megabytes, seconds)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=300_000)
    stations = parser.parse_args().stations
    with tempfile.TemporaryDirectory(dir=BUILD) as directory:
        bench = Bench(Path(directory), rounds=1)
        dna = bench.network("gnss", stations, "--format", "dna")
        jobs = {".snet": [bench.network("gnss", stations).name], "DNA": [f"{dna.stem}.stn", f"{dna.stem}.msr"]}
        network = read_native(bench.directory / jobs[".snet"][0])
        jobs |= {name: write(bench.directory, writer(network)) for name, writer in WRITERS.items()}
        rows = measure(bench, jobs, network, rounds=5)
        jobs = {".snet": [bench.network("gnss", min(stations, BLUEBOOK_STATIONS)).name]}
        network = read_native(bench.directory / jobs[".snet"][0])
        jobs["Bluebook"] = write(bench.directory, as_bluebook(network))
        rows += measure(bench, jobs, network, rounds=25)
    table("Reading", ["format", "stations", "MB", "processor s", "MB/s", "ratio to .snet"], rows)


if __name__ == "__main__":
    main()
