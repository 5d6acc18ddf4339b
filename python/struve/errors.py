"""What struve raises. The messages are those of the program, and each type stands for one of its exit codes."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._adjustment import Result


class Error(Exception):
    """The base of the others."""

    result: Result | None = None
    """What the program would have written all the same."""

    def __reduce__(self) -> tuple[type[Error], tuple[object, ...]]:
        """The message can go to another process; a result cannot."""
        return type(self), self.args


class InputError(Error, ValueError):
    """Wrong arguments or input, with a line `file:line: cause` for each fault."""


class UnsolvableError(Error):
    """A network that is not wholly determined or does not converge, or a matrix that is not positive definite."""


class ResourceError(Error):
    """Too little memory or disk, or a failed read or write."""


class CheckError(Error):
    """A numerical check of the results failed."""


class AdjustmentWarning(UserWarning):
    """A warning of the program."""
