"""The Cholesky factor of a SciPy matrix."""

import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Path, Progress, checked_progress, encoded
from ._tables import bytes_of
from .errors import InputError

_TRIPLET = np.dtype([("row", np.int32), ("column", np.int32), ("value", np.float64)])
# Of √(aᵢᵢ aⱼⱼ), in units of the last place. Rounding leaves a product such as AᵀPA a few of them short of symmetry.
_ASYMMETRY = 1000
_MOST_THREADS = 1024  # as in the program


def _sparse() -> Any:
    """Only this half of the package needs SciPy, which is slow to import."""
    import scipy.sparse

    return scipy.sparse


def _checked_rows(matrix: Any) -> Any:
    """A copy in compressed rows of doubles."""
    sparse = _sparse()
    if not sparse.issparse(matrix):
        raise InputError(f"the matrix must be one of scipy.sparse, not {type(matrix).__name__}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, and its shape is {matrix.shape}")
    if matrix.dtype.kind not in "iuf":
        raise InputError(f"the matrix must hold real numbers, not {matrix.dtype}")
    if matrix.shape[0] > np.iinfo(np.int32).max:
        raise InputError("the matrix must have fewer than 2^31 rows")
    try:
        # SciPy's conversions trust the indices. A copy checks those of a list of entries, but not compressed ones.
        copy = matrix.copy()
        if hasattr(copy, "check_format"):
            copy.check_format(full_check=True)
    except ValueError as fault:
        raise InputError(f"the matrix is damaged: {fault}") from None
    rows = sparse.csr_matrix(copy.astype(np.float64, copy=False))
    rows.sum_duplicates()
    if not np.isfinite(rows.data).all():
        raise InputError("the matrix has an entry that is not finite")
    return rows


def _check_symmetry(rows: Any, precision: float) -> None:
    difference = (rows - rows.T).tocoo()
    scale = np.sqrt(np.abs(rows.diagonal()))
    wrong = np.flatnonzero(np.abs(difference.data) > precision * scale[difference.row] * scale[difference.col])
    if wrong.size:
        row, column = difference.row[wrong[0]], difference.col[wrong[0]]
        raise InputError(
            f"the matrix must be symmetric, with both its triangles: [{row}, {column}] is {rows[row, column]}, "
            f"and [{column}, {row}] is {rows[column, row]}"
        )


def _lower_triangle(matrix: Any) -> NDArray[Any]:
    rows = _checked_rows(matrix)
    last_place = np.spacing(np.float32(1) if matrix.dtype == np.float32 else np.float64(1))
    _check_symmetry(rows, _ASYMMETRY * float(last_place))
    entries = rows.tocoo(copy=False)
    lower = entries.row >= entries.col
    triangle = np.empty(np.count_nonzero(lower), _TRIPLET)
    triangle["row"], triangle["column"], triangle["value"] = entries.row[lower], entries.col[lower], entries.data[lower]
    return triangle


class Factor:
    """The factor L of a matrix A = L Lᵀ, from `cholesky`. Everything goes in and comes out in the order of A."""

    def __init__(self, factor: _core.SparseSolver, size: int, progress: Progress | None) -> None:
        self._factor = factor
        self._progress = progress
        self.shape: tuple[int, int] = (size, size)
        self.solver: str = factor.solver()
        """The one that was chosen."""

    def __repr__(self) -> str:
        return f"<struve.Factor shape={self.shape} solver={self.solver}>"

    def solve(self, right_side: ArrayLike) -> NDArray[np.float64]:
        """A⁻¹b, for a vector b or for each column of a matrix."""
        try:
            given = np.asarray(right_side)
        except ValueError as fault:
            raise InputError(f"the right-hand side is no array: {fault}") from None
        if given.dtype.kind not in "biuf":
            raise InputError(f"the right-hand side must be a dense array of real numbers, not of {given.dtype}")
        if given.ndim not in (1, 2) or len(given) != self.shape[0]:
            raise InputError(f"the right-hand side must have {self.shape[0]} rows, and its shape is {given.shape}")
        if not np.isfinite(given).all():
            raise InputError("the right-hand side has an entry that is not finite")
        solution = np.array(given, dtype=np.float64, order="F")
        self._factor.solve_in_place(bytes_of(solution.T), self._progress)
        return solution

    def selected_inverse(self) -> Any:
        """The entries of A⁻¹ wherever A has one, as a symmetric `scipy.sparse.csr_matrix`."""
        lower = np.frombuffer(self._factor.selected_inverse(self._progress), _TRIPLET)
        upper = lower[lower["row"] != lower["column"]]
        values = np.concatenate([lower["value"], upper["value"]])
        places = np.concatenate([lower["row"], upper["column"]]), np.concatenate([lower["column"], upper["row"]])
        return _sparse().csr_matrix((values, places), self.shape)

    def inverse_diagonal(self) -> NDArray[np.float64]:
        return np.frombuffer(self._factor.inverse_diagonal(self._progress), np.float64)

    def log_determinant(self) -> float:
        """The natural logarithm of det A."""
        return self._factor.log_determinant(self._progress)


def cholesky(
    matrix: Any,
    *,
    memory: int | str | None = None,
    solver: Literal["auto", "multifrontal", "out-of-core", "cholmod", "dense"] = "auto",
    scratch: Path = "",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Factor:
    """Orders and factors a symmetric positive definite matrix of `scipy.sparse`.

    `memory`, in bytes or as in "2G", bounds the resident size of the whole process. A factor that does not fit goes to
    a file in the directory `scratch`. Raises UnsolvableError if the matrix is not positive definite.
    """
    if threads is not None and not (isinstance(threads, numbers.Integral) and 0 <= threads <= _MOST_THREADS):
        raise InputError(f"threads needs a whole number from 0 to {_MOST_THREADS}, not {threads!r}")
    triangle = bytes_of(_lower_triangle(matrix))
    size = matrix.shape[0]
    budget = "" if memory is None else str(memory)
    factor = _core.SparseSolver(
        size, triangle, str(solver), budget, encoded(scratch), threads or -1, checked_progress(progress)
    )
    return Factor(factor, size, progress)
