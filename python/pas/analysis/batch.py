"""From the names on a command line to jobs."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..captures.capture import Capture, iq_splits
from ..captures.formats import has_capture_extension
from ..captures.iq_names import iq_pairs
from ..captures.layout import received
from .files import Job
from .settings import Settings


def expand(names: Sequence[str]) -> list[str]:
    """Replaces each folder with the captures in it."""
    files = []
    for name in names:
        if not os.path.isdir(name):
            files.append(name)
            continue
        inside = [
            os.path.join(name, path.name)
            for path in sorted(Path(name).iterdir())
            if path.is_file() and has_capture_extension(path) and not path.name.startswith(".")
        ]
        if not inside:
            raise ValueError(f"{name}: this folder holds no file with the extension of a capture")
        files += inside
    return list(dict.fromkeys(files))


def input_files(files: Sequence[str], settings: Settings) -> list[Path]:
    """These files, and those that the transmitted data and the alphabet may be in."""
    sent = settings.transmitted[1] if settings.transmitted else ""
    texts = [*files, settings.alphabet or "", sent, *sent.split(",")]
    parts = [part for text in texts for part in (text, *sum(iq_splits(text), ()))]
    names = [name for part in parts for name in (part, part.rpartition(":")[0])]
    return [Path(name) for name in names if os.path.isfile(name)]


def jobs(files: list[str], settings: Settings, llr: str | None) -> list[Job]:
    """One a recording: the halves of a SigMF pair make one, and so do run_I and run_Q."""
    inputs = [Path(os.path.realpath(name)) for name in files]
    sent = {os.path.realpath(path) for path in input_files([], settings)}
    present = {name.lower() for name in files}
    recordings = [
        name
        for name in files
        if not (name.lower().endswith(".sigmf-data") and name[:-4].lower() + "meta" in present)
    ]
    # A folder or a wildcard brings the transmitted data along.
    recordings = [name for name in recordings if os.path.realpath(name) not in sent] or recordings
    recordings = _with_iq_joined(recordings, settings)
    if llr is None:
        return [Job(name, settings) for name in recordings]

    stem, suffix = os.path.splitext(llr)
    like_it = Path(stem).name
    links = [Path(os.path.abspath(name)) for name in files]
    protected = tuple(path for path in inputs + links if path.name.startswith(like_it))
    if len(recordings) == 1:
        return [Job(recordings[0], settings, llr, protected)]
    tags = [Path(name).name for name in recordings]
    if max(Counter(tags).values()) > 1:
        tags = [f"{number}.{tag}" for number, tag in enumerate(tags)]
    return [
        Job(name, settings, f"{stem}.{tag}.llr{suffix}", protected)
        for name, tag in zip(recordings, tags, strict=True)
    ]


def _with_iq_joined(names: list[str], settings: Settings) -> list[str]:
    pairs = {
        real: imaginary
        for real, imaginary in iq_pairs(names).items()
        if os.path.dirname(names[real]) == os.path.dirname(names[imaginary])
        and all(_is_real(names[part], settings) for part in (real, imaginary))
    }
    partners = set(pairs.values())
    return [
        f"{name}+j{names[pairs[place]]}" if place in pairs else name
        for place, name in enumerate(names)
        if place not in partners
    ]


def _is_real(name: str, settings: Settings) -> bool:
    try:
        streams = received(
            Capture(Path(name), replace(settings.reading, real=True)), settings.rx, True
        ).streams
    except ValueError:
        return False
    return not any(stream.is_complex for stream in streams)
