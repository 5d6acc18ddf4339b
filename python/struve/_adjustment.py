"""The adjustment of a network."""

import json
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Path, Progress, checked_progress, encoded, is_list, words_of
from ._tables import Table, array_of, columns_of
from .errors import AdjustmentWarning, CheckError, Error, InputError, UnsolvableError

_AXES = ("north", "east", "up")
_PARAMETER = len(_AXES)
_Term = tuple[str, int, float]


class Result:
    """A finished adjustment. It keeps the factor, so that `covariance` needs no second one."""

    def __init__(self, results: _core.Results, progress: Progress | None) -> None:
        self._results = results
        self._progress = progress
        self._tables: dict[str, Table] = {}
        self.summary: dict[str, Any] = json.loads(results.summary())
        """What summary.json holds."""

    def __repr__(self) -> str:
        figures = (f"{name}={self.summary[name]}" for name in ("stations", "observations", "sigma0", "solved"))
        return f"<struve.Result {' '.join(figures)}>"

    def table(self, name: str) -> Table:
        """The columns of NAME.csv, unrounded, where a blank is NaN or the empty text. They are made at first use."""
        if name not in self._tables:
            self._tables[name] = {column.name: array_of(column) for column in self._results.table(name, self._progress)}
        return self._tables[name]

    @property
    def stations(self) -> Table:
        return self.table("stations")

    @property
    def observations(self) -> Table:
        return self.table("observations")

    @property
    def parameters(self) -> Table:
        return self.table("parameters")

    def covariance(self, *quantities: str | int | Mapping[str, float]) -> NDArray[np.float64]:
        """The covariance matrix of some quantities, scaled as the standard errors are.

        A station's id gives a row for each of north, east and up that was adjusted, in metres. "A.north", the name of a
        parameter, and a linear function such as {"A.north": 1, "B.north": -1} give one row each.
        """
        functions = [function for quantity in quantities for function in self._functions_of(quantity)]
        matrix = self._results.covariance(functions, self._progress) if functions else []
        return np.array(matrix, dtype=np.float64).reshape(len(functions), len(functions))

    def write(self, directory: Path) -> None:
        """Writes the files of `struve adjust`, whole or not at all, and over no file that struve did not write."""
        self._results.write(encoded(directory), self._progress)

    def write_sinex(self, path: Path, stations: Iterable[str | int]) -> None:
        """Writes these stations with their full covariance."""
        ids = [str(station) for station in stations] if is_list(stations) else [str(stations)]
        self._results.write_sinex(ids, encoded(path), self._progress)

    def _functions_of(self, quantity: str | int | Mapping[str, float]) -> list[list[_Term]]:
        if isinstance(quantity, Mapping):
            return [[self._term_of(str(name), coefficient) for name, coefficient in quantity.items()]]
        name = str(quantity)
        try:
            sigmas = self._results.station_sigmas(name)
        except InputError:
            sigmas = None
        if sigmas is None:
            return [[self._term_of(name, 1)]]
        if all(map(math.isnan, sigmas)):
            raise InputError(f"station {name} was not adjusted, so it has no error")
        return [[(name, axis, 1)] for axis, sigma in enumerate(sigmas) if not math.isnan(sigma)]

    def _term_of(self, name: str, coefficient: float) -> _Term:
        if not math.isfinite(coefficient):
            raise InputError(f"the coefficient of {name} is {coefficient}")
        try:
            self._results.parameter_sigma(name)
        except InputError:
            station, _, axis = name.rpartition(".")
            if axis not in _AXES:
                raise InputError(f"{name!r} is no station, no parameter and no STATION.north, .east or .up") from None
            return station, _AXES.index(axis), float(coefficient)
        return name, _PARAMETER, float(coefficient)


def adjust(*inputs: Any, progress: Progress | None = None, quiet: bool = False, **options: Any) -> Result:
    """Adjusts the network that the inputs make together.

    An input is a path, an open file, or a table of stations, observations or parameters: a data frame, a structured
    array or a dict of columns, under the headings of a CSV table.

    The options are those of `struve adjust`, as in `reject_outliers=True` or `memory="2G"`, and a list repeats one.
    Nothing is written without `out`. `progress` hears the phase and the fraction of it that is done. `quiet` holds back
    the AdjustmentWarnings, which the summary has as well.

    Where the program writes results and still fails, the UnsolvableError or CheckError has them as its `result`.
    """
    if not inputs:
        raise InputError("adjust needs an input")
    survey = _core.Survey()
    for source in inputs:
        if isinstance(source, (str, bytes, os.PathLike)):
            survey.add_file(encoded(source))
        elif callable(getattr(source, "read", None)):
            survey.add_text(source.read())
        else:
            survey.add_table(columns_of(source))
    heard: list[str] = []
    try:
        results = survey.adjust(list(words_of(options)), checked_progress(progress), heard)
    finally:
        for warning in [] if quiet else heard:
            warnings.warn(warning, AdjustmentWarning, stacklevel=2)
    if not results.is_sound():
        raise _failure_of(results, progress)
    return Result(results, progress)


def _failure_of(results: _core.Results, progress: Progress | None) -> Error:
    faults = "\n".join(results.faults())
    error = UnsolvableError(faults) if faults else CheckError("a numerical check failed; the summary says which")
    error.result = Result(results, progress)
    return error
