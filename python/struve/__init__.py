"""Least-squares adjustment of very large geodetic networks, and the sparse Cholesky factor behind it."""

from . import _core
from ._adjustment import Result, adjust
from ._factor import Factor, cholesky
from .errors import AdjustmentWarning, CheckError, Error, InputError, ResourceError, UnsolvableError

__version__ = _core.version()
__all__ = [
    "AdjustmentWarning",
    "CheckError",
    "Error",
    "Factor",
    "InputError",
    "ResourceError",
    "Result",
    "UnsolvableError",
    "adjust",
    "cholesky",
]
