"""Shards to a file again. They wait on the disk, and nothing in them names a path."""

import os
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from ...jobs import atomic
from .erasure import interpolate
from .shards import VERSION, Layout, Shard, ShardReader, sha256_of

DEFAULT_MAX_BYTES = 2**32
# So many files are collected at a time: the end of an earlier one must not block the next.
_MOST_FILES = 4
_PRESENT = b"\1"


class NotWhole(Exception):
    """The file has not arrived, for the reason that this gives."""


class PartialFile:
    """Keeps each shard at its place in a sparse file, behind a byte which says that it is there."""

    def __init__(self, layout: Layout, folder: Path) -> None:
        self.layout = layout
        self.needed = self.missing = layout.blocks * layout.data_shards
        self._counts: Counter[int] = Counter()
        self._scratch = tempfile.TemporaryFile(dir=folder)

    def close(self) -> None:
        self._scratch.close()

    def add(self, shard: Shard) -> None:
        block, index = shard.block, shard.index
        if self._counts[block] < self.layout.data_shards and not self._data(block, index):
            self._scratch.seek(self._offset(block, index))
            self._scratch.write(_PRESENT + shard.data)
            self._scratch.flush()
            self._counts[block] += 1
            self.missing -= 1

    def write(self, path: Path) -> None:
        """Once nothing is missing."""
        layout = self.layout
        shards = np.empty((layout.data_shards, layout.shard_bytes), np.uint8)
        with atomic.replacing(path) as scratch, scratch.open("rb+") as file:
            for block in range(layout.blocks):
                known: list[int] = []
                for index in range(layout.indices):
                    if data := self._data(block, index):
                        shards[len(known)] = np.frombuffer(data, np.uint8)
                        known.append(index)
                lost = np.setdiff1d(np.arange(layout.data_shards), known)
                repaired = interpolate(shards, np.array(known), lost)
                for index, row in zip([*known, *lost.tolist()], [*shards, *repaired], strict=True):
                    if index < layout.data_shards:
                        file.seek(layout.place(block, index) * layout.shard_bytes)
                        file.write(row.tobytes())
            file.truncate(layout.length)
            if sha256_of(file) != layout.sha256:
                raise NotWhole("its SHA-256 is wrong: did it change while it was being sent?")

    def _offset(self, block: int, index: int) -> int:
        return self.layout.place(block, index) * (1 + self.layout.shard_bytes)

    def _data(self, block: int, index: int) -> bytes | None:
        size, offset = 1 + self.layout.shard_bytes, self._offset(block, index)
        record = os.pread(self._scratch.fileno(), size, offset)
        return record[1:] if record.startswith(_PRESENT) else None


class Collector:
    """Collects the first file that becomes whole, for `path`."""

    def __init__(self, path: Path, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self._path, self._max_bytes, self._reader = path, max_bytes, ShardReader()
        self._files: dict[Layout, PartialFile] = {}
        self._refused_bytes = 0
        self.shards = 0
        self.latest: PartialFile | None = None

    @property
    def is_whole(self) -> bool:
        return self.latest is not None and not self.latest.missing

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def push(self, data: bytes) -> None:
        for shard in self._reader.push(data):
            if shard.layout.length > self._max_bytes:
                if not self._refused_bytes:
                    warnings.warn("ignoring a file that is beyond --max-size", stacklevel=1)
                self._refused_bytes = shard.layout.length
            elif not self.is_whole:
                self.shards += 1
                file = self._file(shard.layout)
                file.add(shard)
                self.latest = file

    def write(self) -> Layout:
        """Writes the file, or raises NotWhole and leaves `path` as it was."""
        if self.latest and self.is_whole:
            self.latest.write(self._path)
            return self.latest.layout
        causes = [
            f"{file.missing:,} more frame(s) are needed, of {file.needed:,} for "
            f"{file.layout.length:,} bytes"
            for file in self._files.values()
        ]
        if self._refused_bytes:
            causes.append(f"a file of {self._refused_bytes:,} bytes is beyond --max-size")
        if self._reader.other_version is not None and not causes:
            causes.append(f"it comes in file format {self._reader.other_version}, not {VERSION}")
        raise NotWhole("; ".join(causes) or "all of it is missing, as no frame of a file arrived")

    def _file(self, layout: Layout) -> PartialFile:
        if layout not in self._files:
            if len(self._files) == _MOST_FILES:
                least = min(self._files.values(), key=lambda file: file.needed - file.missing)
                self._files.pop(least.layout).close()
            self._files[layout] = PartialFile(layout, self._path.resolve().parent)
        return self._files[layout]
