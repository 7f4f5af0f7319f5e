"""A file as shards, one a frame."""

import math
import os
from collections.abc import Iterator
from typing import IO

import numpy as np

from .erasure import interpolate
from .shards import LONGEST_SHARD, OVERHEAD, Layout, Shard, sha256_of

DEFAULT_REPAIR, MOST_REPAIR = 0.1, 0.5
# An outage spoils a frame more at each end than its length tells.
_SPARE_SHARDS = 2
# Where a file has several blocks, each one's share of the losses is about binomial. So many
# standard deviations above its mean are exceeded by fewer than one block in a million.
_DEVIATIONS = 6


def repair_shards(layout: Layout, loss: float) -> int:
    """Of each block, so that the file outlasts the loss of this fraction of its frames."""
    count = 0
    spread = _DEVIATIONS * math.sqrt(loss * (1 - loss)) if layout.blocks > 1 else 0
    while loss:
        total = layout.data_shards + count
        if count >= loss * total + spread * math.sqrt(total) + _SPARE_SHARDS:
            break
        count += 1
    return count


class Sender:
    """Reads `file` as it sends it. The repair shards are made first, and wait in `scratch`."""

    def __init__(
        self, file: IO[bytes], scratch: IO[bytes], frame_bytes: int, loss: float = DEFAULT_REPAIR
    ) -> None:
        shard_bytes = min((frame_bytes - OVERHEAD) // 2 * 2, LONGEST_SHARD)
        if shard_bytes <= 0:
            raise ValueError(
                f"a frame of {frame_bytes} bytes has no room behind the file's header of "
                f"{OVERHEAD}: take a higher rate or a longer code"
            )
        self._file, self._scratch, self._frame_bytes = file, scratch, frame_bytes
        self._status = os.fstat(file.fileno())
        layout = self.layout = Layout(sha256_of(file), file.tell(), shard_bytes)
        self._repair_shards = repair_shards(layout, loss)
        self._shards = layout.data_shards + self._repair_shards
        self.frames = layout.blocks * self._shards
        known, wanted = np.split(np.arange(self._shards), [layout.data_shards])
        data = np.empty((len(known), shard_bytes), np.uint8)
        for block in range(layout.blocks):
            for index in range(len(known)):
                data[index] = np.frombuffer(self._data(block, index), np.uint8)
            scratch.write(interpolate(data, known, wanted).tobytes())
        scratch.flush()

    def __iter__(self) -> Iterator[bytes]:
        """The bytes of each frame."""
        # The blocks take turns, so that they share an outage, and in an order that keeps changing,
        # so that they share losses which come regularly.
        order = np.random.default_rng(0)
        for index in range(self._shards):
            for block in order.permutation(self.layout.blocks).tolist():
                shard = Shard(self.layout, block, index, self._data(block, index))
                yield bytes(shard).ljust(self._frame_bytes, b"\0")
        now = os.fstat(self._file.fileno())
        if (now.st_size, now.st_mtime_ns) != (self._status.st_size, self._status.st_mtime_ns):
            raise ValueError(f"{self._file.name} has changed while it was being sent")

    def _data(self, block: int, index: int) -> bytes:
        size, repair = self.layout.shard_bytes, index - self.layout.data_shards
        if repair < 0:
            source, place = self._file, self.layout.place(block, index)
        else:
            source, place = self._scratch, block * self._repair_shards + repair
        return os.pread(source.fileno(), size, place * size).ljust(size, b"\0")
