"""Reads captures as labs save them: MAT, HDF5, NumPy, SigMF, raw samples and text."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .capture import Capture
from .formats import ReadOptions
from .layout import received
from .stream import Stream

__all__ = ["Stream", "open_capture", "read_capture"]


def open_capture(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    real: bool | None = None,
    format: str | None = None,
    header_bytes: int = 0,
    header_lines: int = 0,
    decimal: str | None = None,
) -> list[Stream]:
    """The received streams of a file, each read only as it is sliced: `stream[start:stop]`.

    `name` picks variables and columns as `gr-pas analyze --rx` does; without it, the one plausible
    variable is taken. `real=True` keeps real columns apart, where they would be joined as I and Q.
    `format` and `header_bytes` describe a raw file; `header_lines` and `decimal` ("." or ",") a
    text file. What had to be assumed is given as a warning. A bad file raises ValueError.
    """
    options = ReadOptions(format, header_bytes, header_lines, decimal, real=real)
    capture = Capture(Path(path), options)
    found = received(capture, name, real)
    for note in capture.notes + found.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return found.streams


def read_capture(
    path: str | os.PathLike[str], name: str | None = None, **options: Any
) -> np.ndarray:
    """All of `open_capture`'s streams in one array: shape (n,) for one, (n, k) for several."""
    streams = open_capture(path, name, **options)
    if len({len(stream) for stream in streams}) > 1:
        raise ValueError(f"{path}: the streams differ in length; open_capture gives each by itself")
    return streams[0][:] if len(streams) == 1 else np.column_stack([s[:] for s in streams])
