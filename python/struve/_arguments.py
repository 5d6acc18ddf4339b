"""Python's values as the words of a command line."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .errors import InputError

Path = str | os.PathLike[str]
Progress = Callable[[str, float], object]


def checked_progress(progress: Progress | None) -> Progress | None:
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of the phase and the fraction of it that is done")
    return progress


def encoded(word: Path | bytes) -> bytes:
    result = os.fsencode(word)
    if b"\0" in result:
        raise InputError(f"{word!r} has a null character in it")
    return result


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping))


def _text_of(value: Any) -> str:
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={coefficient}" for name, coefficient in value.items())
    return ",".join(map(_text_of, value)) if is_list(value) else str(value)


def _values_of(name: str, value: Any) -> list[Any]:
    """A list repeats an option, unless it is the parts of one value."""
    if not is_list(value):
        return [value]
    items = list(value)
    is_pair = name == "pair" and items and not any(is_list(item) or "," in str(item) for item in items)
    return [items] if is_pair or name == "columns" else items


def words_of(options: Mapping[str, Any]) -> Iterator[bytes]:
    for key, value in options.items():
        name = key.replace("_", "-")
        if isinstance(value, (bool, np.bool_)):
            if value:
                yield encoded(f"--{name}")
        elif value is not None:
            for text in map(_text_of, _values_of(name, value)):
                if not text:
                    raise InputError(f"--{name} is empty")
                yield encoded(f"--{name}={text}")
