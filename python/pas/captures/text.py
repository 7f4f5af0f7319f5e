"""Tables of numbers in text. Between its first row and its last, every line must be read."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .errors import MAX_TEXT_BYTES, CaptureError, check_size
from .text_decoding import decode
from .text_dialect import Dialect, decimal_mark, detect, is_garbled
from .text_numbers import is_number, parse
from .variable import UNNAMED, Contents, Variable, slicing

_PLAIN: dict[int, int | str | None] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-"),
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u201c\u201d"), '"'),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"), None),
}
_LINE_END = re.compile("\r*\n|[\r\x0b\x0c\x85\u2028\u2029]")
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NUM!|DIV/0|VALUE!|REF!|NAME\?|##+$)|%|//)+\s*")
# How C++ and Octave print a complex number.
_BRACKETED_PAIR = re.compile(r"\( ?([-+.0-9eE]{1,40}), ?([-+]?)([.0-9][-+.0-9eE]{0,40}) ?\)")
_LONGEST_FOOTER = 5


class _Line(NamedTuple):
    number: int
    text: str

    def error(self, problem: str) -> CaptureError:
        return CaptureError(f"line {self.number}: {problem}")


def read(
    path: Path, decimal: str | None, header_lines: int, whole_numbers: bool = False
) -> Contents:
    cure = " for text; save it as .npy or .mat"
    check_size("the file", path.stat().st_size, MAX_TEXT_BYTES, cure=cure)
    lines, comments = _lines(decode(path.read_bytes()), header_lines)
    if not lines:
        raise CaptureError("this text holds no numbers")
    dialect = detect([line.text for line in lines], decimal, whole_numbers)
    first, last = _extent(lines, dialect)
    body = lines[first:last]
    table = _table(body, dialect, decimal)

    notes = []
    above = sorted(lines[:first] + [line for line in comments if line.number < body[0].number])
    heading, names = _heading(above, dialect) if len(table) >= table.shape[1] else (None, ())
    skipped = [line for line in lines[:first] + lines[last:] if line != heading]
    if skipped:
        notes.append(
            f"read lines {body[0].number} to {body[-1].number}, and skipped {len(skipped)} "
            f"around them, such as {skipped[0].text[:40]!r}"
        )
    variable = Variable(path, UNNAMED, table.shape, np.iscomplexobj(table), slicing(table), names)
    return Contents([variable], notes)


def _lines(text: str, header_lines: int) -> tuple[list[_Line], list[_Line]]:
    """The lines that hold something, and the comments."""
    text = _BRACKETED_PAIR.sub(
        lambda pair: f"{pair[1]}{pair[2] or '+'}{pair[3]}j", text.translate(_PLAIN)
    )
    lines, comments = [], []
    for number, line in enumerate(_LINE_END.split(text)[header_lines:], header_lines + 1):
        if comment := _COMMENT.match(line):
            comments.append(_Line(number, line[comment.end() :]))
        elif line.strip(" \t,;|\"'[]"):
            lines.append(_Line(number, line.strip(" []")))
    # A semicolon that ends a line, and separates nothing, is MATLAB's end of a row.
    if not any(";" in line.text.rstrip(";") for line in lines[-10:]):
        lines = [_Line(number, line.rstrip("; ]")) for number, line in lines]
    return lines, comments


def _is_row(line: _Line, dialect: Dialect) -> bool:
    cells = dialect.split(line.text)
    data = [cells[position] for position in dialect.numeric if position < len(cells)]
    return (
        len(data) == len(dialect.numeric)
        and any(data)
        and all(is_number(cell) for cell in data if cell)
    )


def _is_prose(line: _Line, dialect: Dialect) -> bool:
    """Tells a title or a setting from a row with a slip in it, which must not be skipped."""
    cells = dialect.split(line.text)
    if dialect.numeric[0] >= len(cells):
        return True
    cell = cells[dialect.numeric[0]]
    return not (is_number(cell) or is_garbled(cell)) or bool(re.search(r"[^\W\d_]{3}", line.text))


def _extent(lines: Sequence[_Line], dialect: Dialect) -> tuple[int, int]:
    rows = (index for index, line in enumerate(lines) if _is_row(line, dialect))
    first = next(rows, None)
    if first is None:
        raise CaptureError("no line has a number in every column")
    if _numbers_the_columns(lines[first : first + 9], dialect):
        first += 1
    else:
        while (
            first > 0
            and not _is_prose(lines[first - 1], dialect)
            and not re.fullmatch(r"[0-9]+[\s,;]*", lines[first - 1].text)
        ):
            first -= 1
    last = len(lines)
    while (
        last > max(first + 1, len(lines) - _LONGEST_FOOTER)
        and not _is_row(lines[last - 1], dialect)
        and _is_prose(lines[last - 1], dialect)
    ):
        last -= 1
    return first, last


def _numbers_the_columns(lines: Sequence[_Line], dialect: Dialect) -> bool:
    """Is this the heading 0,1,2 that pandas gives to nameless columns of measurements?"""
    top, *below = ([cell for cell in dialect.split(line.text) if cell] for line in lines)
    if len(below) < 8 or top != [str(number) for number in range(len(top))]:
        return False
    measured = all(len(cell) > 4 for row in below for cell in row[-len(top) :])
    return measured and (len(top) > 1 or len(below[0]) > 1 or below[0][0].startswith("("))


def _table(body: Sequence[_Line], dialect: Dialect, decimal: str | None) -> np.ndarray:
    rows = []
    others = sorted(set(range(dialect.width)) - set(dialect.numeric))
    for line in body:
        cells = dialect.split(line.text)
        if len(cells) <= dialect.numeric[-1] or any(cells[dialect.width :]):
            raise line.error(
                f"{line.text[:60]!r} has {len(cells)} cells where other lines have "
                f"{dialect.width}; if the data starts below it, give --header-lines {line.number}"
            )
        for position in others:
            if position < len(cells) and is_garbled(cells[position]):
                raise line.error(f"{cells[position][:60]!r} is not a number")
        rows.append(tuple(cells[position] for position in dialect.numeric))
    columns = list(zip(*rows, strict=True))
    mark = decimal or decimal_mark(columns if len(rows) >= len(columns) else rows)
    values = []
    for line, row in zip(body, rows, strict=True):
        for cell in row:
            value = parse(cell, mark, grouping=decimal is not None) if cell else math.nan
            if value is None:
                raise line.error(_why_no_number(cell, mark, line.number))
            values.append(value)
    table = np.array(values).reshape(len(rows), len(columns))
    # A stray "i" would make a column of I or of Q into a stream of its own.
    imaginary = table.imag != 0
    for index, column in np.argwhere(imaginary & (50 * imaginary.sum(axis=0) < len(rows)))[:1]:
        raise body[index].error(f"{rows[index][column]!r} is complex, in a column of real numbers")
    return table


def _why_no_number(cell: str, mark: str, number: int) -> str:
    if is_number(cell):
        return f"{cell!r} does not have the decimal mark of the other numbers, {mark!r}"
    return (
        f"{cell[:60]!r} is not a number; if the data starts below it, give --header-lines {number}"
    )


def _heading(above: Sequence[_Line], dialect: Dialect) -> tuple[_Line | None, tuple[str, ...]]:
    """The nearest line above the data that gives each column a name of its own."""
    for line in above[:-4:-1]:
        for cells in (dialect.split(line.text), re.split(r"\s*[,;\t]\s*|\s{2,}", line.text)):
            if dialect.numeric[-1] < len(cells) <= dialect.width:
                names = tuple(cells[position] for position in dialect.numeric)
                distinct = len(set(names)) == len(names) > 1
                if distinct and not any(map(is_number, names)):
                    return line, names
    return None, ()
