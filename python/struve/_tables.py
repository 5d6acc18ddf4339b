"""Tables between NumPy's arrays and the library's columns."""

import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from .errors import InputError

Table = dict[str, NDArray[Any]]


def bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def array_of(column: _core.Column) -> NDArray[Any]:
    """Empties the column."""
    if column.is_text:
        points, width = column.take_texts(lambda size: np.empty(size, np.uint8))
        return points.view(f"U{width}")
    values = np.frombuffer(column.take_numbers(), np.float64)
    return values.astype(np.int64) if column.is_integer else values


def _columns_in(table: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(table, np.ndarray) and table.dtype.names:
        yield from ((name, table[name]) for name in table.dtype.names)
    elif isinstance(table, Mapping):
        yield from table.items()
    elif hasattr(table, "columns") and hasattr(table, "reset_index"):
        unused = [name for name in table.index.names if name is not None and name not in table.columns]
        yield from (table.reset_index(unused) if unused else table).items()
    else:
        raise InputError(
            "an input is a path, an open file, a data frame, a structured array or a dict of columns, "
            f"not {type(table).__name__}"
        )


def _cell_text(cell: object) -> str:
    if cell is None or (isinstance(cell, numbers.Real) and cell != cell):
        return ""
    if isinstance(cell, (bool, np.bool_)):
        return "yes" if cell else "no"
    if isinstance(cell, (float, np.floating)):
        text = np.format_float_positional(float(cell), trim="-")
        return text + "0" if text[-4:-3] == "." else text  # the reader would ask whether 1.234 groups thousands
    return cell.decode(errors="surrogateescape") if isinstance(cell, bytes) else str(cell)


def _cells_of(name: str, values: Any) -> NDArray[Any]:
    """As doubles or as texts, where NaN and the empty text are blank."""
    # NumPy would turn the numbers and NaNs of a mixed list into words.
    cells = np.asarray(values, dtype=object if isinstance(values, (list, tuple)) else None)
    if cells.ndim > 1 or cells.dtype.kind not in "biufUSOM":
        raise InputError(f"the column {name!r} is no list of numbers or texts")
    blank = np.asarray(values.isna()) if hasattr(values, "isna") else getattr(values, "mask", False)
    if cells.dtype.kind == "f":
        return np.where(blank, np.nan, cells.astype(np.float64))
    if cells.dtype.kind == "M":
        blank, cells = blank | np.isnat(cells), np.datetime_as_string(cells, unit="s")
    elif cells.dtype.kind in "bSO":
        cells = np.array([_cell_text(cell) for cell in cells.flat], dtype=str).reshape(cells.shape)
    return np.where(blank, "", cells.astype(str))


def columns_of(table: Any) -> list[tuple[str, NDArray[np.uint8], int]]:
    """For each: the name, the bytes, and the width if it is text. A single value fills its column."""
    columns = [(str(name), _cells_of(name, values)) for name, values in _columns_in(table)]
    rows = max((len(cells) for _, cells in columns if cells.ndim == 1), default=1)
    return [
        (name, bytes_of(cells if cells.ndim else np.full(rows, cells)), cells.itemsize // 4 * (cells.dtype.kind == "U"))
        for name, cells in columns
    ]
