"""HDF5, and MATLAB's use of it in MAT v7.3."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import h5py

from .errors import MAX_CHUNK_BYTES, MAX_VALUES, MAX_VARIABLES, CaptureError, check_size
from .variable import Contents, Fetch, Variable, slicing, transposed, variables_in

# For each dataset. A chunk that it cannot hold is unpacked again for every window.
_CACHE_BYTES = 2**25


def read(path: Path, is_matlab: bool) -> Contents:
    file = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES)
    walker = _Walker(path, is_matlab)
    return Contents(list(walker.walk("", file, ())), walker.notes)


class _Walker:
    def __init__(self, path: Path, is_matlab: bool) -> None:
        self.path = path
        self.is_matlab = is_matlab
        self.notes: list[str] = []
        self.visited = 0

    def walk(self, name: str, node: Any, ancestors: tuple[Any, ...]) -> Iterator[Variable]:
        self.visited += 1
        check_size("the file", self.visited, MAX_VARIABLES, "or more variables")
        if node in ancestors:
            return
        if isinstance(node, h5py.Group):
            children = self._members(name, node)
        elif not isinstance(node, h5py.Dataset) or not node.shape:
            return
        elif h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            children = _cells(name, node) if self.is_matlab else iter(())
        else:
            yield from self._numbers(name, node)
            return
        for child_name, child in children:
            yield from self.walk(child_name, child, (*ancestors, node))

    def _members(self, name: str, group: Any) -> Iterator[tuple[str, Any]]:
        if "MATLAB_sparse" in group.attrs:
            return
        separator = "." if self.is_matlab else "/"
        for key in group:
            child_name = f"{name}{separator}{key}" if name else str(key)
            if isinstance(group.get(key, getlink=True), h5py.ExternalLink):
                self.notes.append(f"{child_name} is a link to another file, and is not followed")
            elif not (self.is_matlab and key in ("#refs#", "#subsystem#")):
                yield child_name, group.get(key)

    def _numbers(self, name: str, dataset: Any) -> Iterator[Variable]:
        shape, fetch = dataset.shape, _checked(name, dataset)
        if self.is_matlab:
            attributes = dataset.attrs
            if "MATLAB_object_decode" in attributes:
                self.notes.append(f"{name} is a MATLAB object, which is unreadable: save arrays")
                return
            is_text = attributes.get("MATLAB_class") in (b"char", "char")
            if is_text or "MATLAB_empty" in attributes or dataset.size == 1:
                return
            shape, fetch = shape[::-1], transposed(fetch, len(shape))
        yield from variables_in(self.path, name, shape, dataset.dtype, fetch)


def _cells(name: str, dataset: Any) -> Iterator[tuple[str, Any]]:
    """A cell array has a class. Without one, this is a field of an array of structs."""
    check_size(name, dataset.size, MAX_VARIABLES, "cells")
    owner, _, key = name.rpartition(".")
    is_cell = "MATLAB_class" in dataset.attrs or not owner
    for number, reference in enumerate(dataset[()].ravel(), 1):
        if reference:
            cell_name = f"{name}{{{number}}}" if is_cell else f"{owner}({number}).{key}"
            yield cell_name, dataset.file[reference]


def _checked(name: str, dataset: Any) -> Fetch:
    """HDF5 gives zeros for what was declared and never written, so look before the first read."""

    @cache
    def check() -> None:
        check_size(name, math.prod(dataset.shape), MAX_VALUES, "values")
        if dataset.external or dataset.is_virtual:
            raise CaptureError(f"{name} keeps its data in other files, which are not followed")
        if dataset.chunks:
            chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
            check_size(f"a chunk of {name}", chunk_bytes, MAX_CHUNK_BYTES)
            sides = zip(dataset.shape, dataset.chunks, strict=True)
            chunks = math.prod(-(-size // side) for size, side in sides)
            complete = dataset.id.get_num_chunks() >= chunks
        else:
            complete = dataset.id.get_storage_size() > 0
        if not complete:
            raise CaptureError(f"{name} declares the shape {dataset.shape}, but holds less data")

    def fetch(axis: int, start: int, stop: int) -> Any:
        check()
        return slicing(dataset)(axis, start, stop)

    return fetch
