"""Reads a parity-check matrix in MacKay's alist format."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .._link import LdpcCode

_MAX_BYTES = 1 << 27
_LAYOUT = (
    "an alist gives the numbers of bits and of checks, the two largest degrees, each bit's "
    "degree, each check's degree, each bit's checks and each check's bits, counted from 1"
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_alist(path: str | os.PathLike[str]) -> tuple[int, list[list[int]]]:
    """The code's length, and for each check its bits, counted from 0."""
    with Path(path).open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        if len(content) > _MAX_BYTES:
            raise ValueError(f"the file is larger than {_MAX_BYTES >> 20} MiB")
        return _parse(_Numbers(_decode(content)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}; {_LAYOUT}") from None


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not encoding and 0 in content[:2] and any(content[:2]):
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    # Only comments can hold anything but ASCII, so their code page does not matter.
    return content.decode(encoding or "utf-8-sig", errors="replace").rstrip("\x1a")


class _Numbers:
    """The file's numbers in order. Line ends carry no meaning, since writers wrap lists."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._words = self._split(text)

    def _split(self, text: str) -> Iterator[str]:
        for number, line in enumerate(io.StringIO(text, newline=None), 1):
            for word in re.finditer(r"[^\s,;]+", line.partition("#")[0]):
                self.line = number
                yield word[0]

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.line}: {problem}")

    def take(self, what: str, least: int, most: int, padded: bool = False) -> int:
        for word in self._words:
            if not (word.isascii() and word.isdigit() and len(word) < 20):
                raise self.error(f"expected {what}, found {word[:20]!r}")
            value = int(word)
            if padded and value == 0:
                continue
            if not least <= value <= most:
                raise self.error(f"{what} must be {least} to {most}, not {value}")
            return value
        raise self.error(f"the file ends where {what} should be")

    def take_lists(self, degrees: list[int], owner: str, item: str, most: int) -> list[list[int]]:
        lists = []
        for index, degree in enumerate(degrees, 1):
            what = f"a {item} of {owner} {index}"
            entries = {self.take(what, 1, most, padded=True) - 1 for _ in range(degree)}
            if len(entries) < degree:
                raise self.error(f"{owner} {index} needs {degree} different {item}s")
            lists.append(sorted(entries))
        return lists

    def finish(self) -> None:
        for word in self._words:
            if word.strip("0"):
                raise self.error(f"{word[:20]!r} follows the last check")


def _parse(numbers: _Numbers) -> tuple[int, list[list[int]]]:
    length = numbers.take("the number of bits", 2, LdpcCode.max_length)
    count = numbers.take("the number of checks", 1, LdpcCode.max_length)
    if count > length:
        raise numbers.error(
            f"{length} bits and {count} checks look like a transposed matrix; put the bits first"
        )
    bit_limit = numbers.take("the largest degree of a bit", 1, count)
    check_limit = numbers.take("the largest degree of a check", 1, length)
    bit_degrees = [numbers.take("a bit's degree", 0, bit_limit) for _ in range(length)]
    check_degrees = [numbers.take("a check's degree", 0, check_limit) for _ in range(count)]
    if sum(bit_degrees) != sum(check_degrees):
        raise numbers.error(
            f"the bits' degrees add up to {sum(bit_degrees)}, the checks' to {sum(check_degrees)}"
        )
    if sum(bit_degrees) > LdpcCode.max_edges:
        raise numbers.error(f"the matrix may have {LdpcCode.max_edges} ones at most")
    bits = numbers.take_lists(bit_degrees, "bit", "check", count)
    checks = numbers.take_lists(check_degrees, "check", "bit", length)
    numbers.finish()
    members = [set(check) for check in checks]
    for bit, own_checks in enumerate(bits):
        for check in own_checks:
            if bit not in members[check]:
                raise ValueError(f"bit {bit + 1} lists check {check + 1}, which does not list it")
    return length, checks
