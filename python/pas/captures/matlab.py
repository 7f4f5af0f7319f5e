"""MAT files before v7.3, which is HDF5."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

from .errors import MAX_VARIABLES, CaptureError, check_loadable, check_size
from .variable import Contents, Variable, slicing, variables_in

_HEADER_BYTES = 128
_COMPRESSED = 15


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        is_v5 = scipy.io.matlab.matfile_version(file)[0] == 1
        size = _unpacked_size(path) if is_v5 else path.stat().st_size
        check_loadable("the file", size)
        for name, shape, kind in scipy.io.whosmat(file):
            if kind != "sparse" and math.prod(shape) > size:
                raise CaptureError(f"{name} declares the shape {shape}, more than the file holds")
        loaded = scipy.io.loadmat(file)
    contents = Contents([])
    for name, value in loaded.items():
        if isinstance(value, scipy.io.matlab.MatlabOpaque):
            contents.notes.append("a MATLAB object, such as a table, is unreadable: save arrays")
        elif isinstance(value, str):
            # SciPy puts its complaint in the place of a variable that it cannot read.
            if not name.startswith("__"):
                raise CaptureError(f"the file is damaged ({name}: {value})")
        elif not name.startswith("__"):
            for variable in _walk(path, name, value):
                contents.variables.append(variable)
                check_size("the file", len(contents.variables), MAX_VARIABLES, "variables")
    return contents


def _unpacked_size(path: Path) -> int:
    """Adds up what the variables declare, before SciPy allocates any of it."""
    total, end = 0, path.stat().st_size
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(_HEADER_BYTES).endswith(b"IM") else ">II")
        position = _HEADER_BYTES
        while position < end:
            file.seek(position)
            kind, size = tag.unpack(file.read(tag.size))
            position += tag.size + size
            if position > end or size == 0:
                raise CaptureError("the file is truncated: its last variable is incomplete")
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            total += size
    return total


def _walk(path: Path, name: str, value: object) -> Iterator[Variable]:
    """Names what is inside structs and cells as MATLAB does: run(2).rx, captures{1}."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for number, record in enumerate(value.ravel(order="F"), 1):
            owner = name if value.size == 1 else f"{name}({number})"
            for key in value.dtype.names:
                yield from _walk(path, f"{owner}.{key}", record[key])
    elif value.dtype.hasobject:
        for number, cell in enumerate(value.ravel(order="F"), 1):
            yield from _walk(path, f"{name}{{{number}}}", cell)
    elif value.size > 1:
        yield from variables_in(path, name, value.shape, value.dtype, slicing(value))
