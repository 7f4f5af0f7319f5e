"""From the bytes of a text file to its characters."""

import codecs
import re

from .errors import CaptureError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = content[:4096:2], content[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def decode(content: bytes) -> str:
    """Legacy code pages agree on digits, so only a heading can come out wrong in one."""
    encoding = _wide_encoding(content)
    if encoding:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            raise CaptureError(f"this {encoding.upper()} text is damaged or truncated") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def is_text(head: bytes) -> bool:
    text = head.decode(_wide_encoding(head) or "latin-1", errors="replace")
    return not _CONTROL.search(text) and 2 * len(text.encode("ascii", "ignore")) > len(text)
