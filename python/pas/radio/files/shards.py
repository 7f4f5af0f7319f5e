"""How a file is cut into shards, and how each is written into a frame."""

import hashlib
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

MAGIC, VERSION = b"PASF", 1
# Magic, version, SHA-256, the file's length, a shard's length, block and index.
_HEADER, _CRC = struct.Struct(">4sB32sQHIH"), struct.Struct(">I")
OVERHEAD = _HEADER.size + _CRC.size
# These bound a block, which each end holds in memory.
MOST_DATA_SHARDS, LONGEST_SHARD = 4096, 16384
# Indices beyond twice the data shards: enough for the loss of half of the frames, with its margin.
_SPARE_INDICES = 1024


@dataclass(frozen=True)
class Layout:
    """What every shard tells of its file. The file's pieces are dealt to the blocks in turn."""

    sha256: bytes
    length: int
    shard_bytes: int

    @property
    def pieces(self) -> int:
        return max(-(-self.length // self.shard_bytes), 1)

    @property
    def blocks(self) -> int:
        return -(-self.pieces // MOST_DATA_SHARDS)

    @property
    def data_shards(self) -> int:
        """Of each block."""
        return -(-self.pieces // self.blocks)

    @property
    def indices(self) -> int:
        """The most shards that a block may have."""
        return 2 * self.data_shards + _SPARE_INDICES

    def place(self, block: int, index: int) -> int:
        """Of a shard among all. The data shards come first, in the file's order."""
        return index * self.blocks + block


@dataclass(frozen=True)
class Shard:
    layout: Layout
    block: int
    index: int
    data: bytes

    def __bytes__(self) -> bytes:
        file = self.layout.sha256, self.layout.length, self.layout.shard_bytes
        body = _HEADER.pack(MAGIC, VERSION, *file, self.block, self.index) + self.data
        return body + _CRC.pack(zlib.crc32(body))


class ShardReader:
    """Finds the shards in a stream of bytes, and skips whatever lies between them."""

    def __init__(self) -> None:
        self._held = b""
        self.other_version: int | None = None

    def push(self, data: bytes) -> Iterator[Shard]:
        held = self._held + data
        while (start := held.find(MAGIC)) >= 0 and len(held := held[start:]) >= OVERHEAD:
            _, version, sha256, length, size, block, index = _HEADER.unpack_from(held)
            end, skipped = _HEADER.size + size, len(MAGIC)
            if version != VERSION:
                self.other_version = version
            elif 0 < size <= LONGEST_SHARD and size % 2 == 0:
                if len(held) < end + _CRC.size:
                    break
                layout = Layout(sha256, length, size)
                is_sound = _CRC.unpack_from(held, end) == (zlib.crc32(held[:end]),)
                if is_sound and block < layout.blocks and index < layout.indices:
                    yield Shard(layout, block, index, held[_HEADER.size : end])
                    skipped = end + _CRC.size
            held = held[skipped:]
        self._held = held if start >= 0 else held[1 - len(MAGIC) :]


def sha256_of(file: IO[bytes]) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while piece := file.read(1 << 20):
        digest.update(piece)
    return digest.digest()
