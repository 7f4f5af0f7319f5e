"""SigMF recordings: a pair of files, or an archive of them.

The sigmf package interprets the metadata. Its sample reader does not skip the header of each
capture segment, so the samples are read as raw files are.
"""

import hashlib
import json
import tarfile
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from sigmf.sigmffile import SigMFFile, dtype_info

from . import raw
from .errors import MAX_TEXT_BYTES, CaptureError, check_size
from .text_decoding import decode
from .variable import Contents, Variable

_METADATA, _DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class _Dataset:
    path: Path
    offset: int
    size: int


def read_pair(path: Path) -> Contents:
    metadata_path = path if path.suffix.lower() == _METADATA else _sibling(path, _METADATA)
    check_size("the metadata", metadata_path.stat().st_size, MAX_TEXT_BYTES)
    recording = _parse(metadata_path.read_bytes())
    other_name = recording.get_global_field("core:dataset")
    if other_name and Path(other_name).name != other_name:
        raise CaptureError(f"core:dataset must name a file in the same folder, not {other_name}")
    data = path.with_name(other_name) if other_name else _sibling(path, _DATA)
    variable = _samples(recording, _Dataset(data, 0, data.stat().st_size))
    return Contents([variable], other_files=[metadata_path, data])


def read_archive(path: Path) -> Contents:
    variables = []
    with tarfile.open(path, "r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}
        stems = [name.removesuffix(_METADATA) for name in members if name.endswith(_METADATA)]
        for stem in stems:
            metadata, data = members[stem + _METADATA], members.get(stem + _DATA)
            check_size("the metadata", metadata.size, MAX_TEXT_BYTES)
            if data is None or data.issparse():
                raise CaptureError(f"the archive has no plain {stem}{_DATA}; unpack it")
            with path.open("rb") as file:
                file.seek(metadata.offset_data)
                recording = _parse(file.read(metadata.size))
            variable = _samples(recording, _Dataset(path, data.offset_data, data.size))
            variables.append(replace(variable, name=Path(stem).name) if stems[1:] else variable)
    return Contents(variables)


def _sibling(path: Path, suffix: str) -> Path:
    for candidate in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if candidate.is_file():
            return candidate
    for candidate in path.parent.iterdir():
        if candidate.stem == path.stem and candidate.suffix.lower() == suffix:
            return candidate
    raise CaptureError(f"its other half, {path.with_suffix(suffix).name}, is missing")


def _parse(content: bytes) -> SigMFFile:
    try:
        metadata = json.loads(decode(content))
    except json.JSONDecodeError as error:
        raise CaptureError(f"the metadata is not JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise CaptureError('the metadata has no "global" object, so it is not SigMF')
    return SigMFFile(metadata={"captures": [], "annotations": [], **metadata})


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int | float) or value < default or value % 1:
        raise CaptureError(f"{key} must be a whole number from {default} up, not {value!r}")
    return int(value)


def _samples(recording: SigMFFile, dataset: _Dataset) -> Variable:
    fields = recording.get_global_info()
    datatype = fields.get("core:datatype")
    if not isinstance(datatype, str) or raw.format_name(datatype) != datatype:
        raise CaptureError(f"core:datatype is {datatype!r}, which is no SigMF sample format")
    info = dtype_info(datatype)
    channels = _count(fields, "core:num_channels", 1)
    spans = _spans(recording, dataset, info["sample_size"] * channels)
    if "core:sha512" in fields and _sha512(dataset) != str(fields["core:sha512"]).lower():
        raise CaptureError("the data does not match core:sha512: it is truncated or was changed")
    zero = 2 ** (8 * info["component_size"] - 1) if info["is_unsigned"] else 0
    return raw.samples(
        dataset.path, spans, info["component_dtype"], info["is_complex"], channels, zero
    )


def _spans(recording: SigMFFile, dataset: _Dataset, row_bytes: int) -> list[tuple[int, int]]:
    """The offset and length of each run of samples between headers."""
    fields, captures = recording.get_global_info(), recording.get_captures() or [{}]
    headers = [_count(capture, "core:header_bytes") for capture in captures]
    size = dataset.size - sum(headers) - _count(fields, "core:trailing_bytes")
    total, spare = divmod(size, row_bytes)
    if total <= 0 or spare:
        raise CaptureError(f"the data is empty or truncated: {size:,} bytes, {row_bytes} a sample")
    # Indices may count from the start of a longer recording, of which this is a part.
    origin = _count(fields, "core:offset")
    starts = [_count(capture, "core:sample_start") for capture in captures]
    ends = [
        _count(note, "core:sample_start") + _count(note, "core:sample_count")
        for note in recording.get_annotations()
    ]
    if starts[0] < origin:
        origin = 0
    if max(starts + ends) - origin > total:
        raise CaptureError(f"the data is truncated: the metadata goes past its {total:,} samples")
    if starts != sorted(starts):
        raise CaptureError("the captures in the metadata are out of order")
    if not any(headers[1:]):
        return [(dataset.offset + headers[0], total)]
    bounds = [0, *(start - origin for start in starts[1:]), total]
    return [
        (dataset.offset + skipped + first * row_bytes, last - first)
        for skipped, (first, last) in zip(accumulate(headers), pairwise(bounds), strict=True)
    ]


def _sha512(dataset: _Dataset) -> str:
    digest, step = hashlib.sha512(), 2**22
    with dataset.path.open("rb") as file:
        file.seek(dataset.offset)
        for done in range(0, dataset.size, step):
            digest.update(file.read(min(step, dataset.size - done)))
    return digest.hexdigest()
