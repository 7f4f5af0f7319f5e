"""Remembers finished batches on disk, so that an interrupted sweep can go on."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from .batch import CHANNEL_FLAGS, Batch, Tally

# Their batches count too, since a long sweep should outlive an upgrade.
EARLIER_RELEASES = ("0.2.0", "0.1.0")


class Journal:
    """One line a batch, under a digest of all that decides its result.

    Lines of other settings are therefore harmless, and so is a line cut short.
    """

    def __init__(self, path: Path | None, release: str, context: str) -> None:
        self._path, self._release, self._context = path, release, context
        self.other_releases: set[str] = set()  #: Those whose batches `get` has given.
        self._tallies: dict[str, Tally] = {}
        if path and path.exists():
            for line in path.read_text(errors="replace").splitlines():
                with suppress(ValueError, TypeError):
                    key, sums = json.loads(line)
                    self._tallies[key] = Tally() + Tally(**sums)

    def get(self, batch: Batch) -> Tally | None:
        for release in (self._release, *EARLIER_RELEASES):
            if tally := self._tallies.get(self._key(batch, release)):
                self.other_releases |= {release} - {self._release}
                return tally
        return None

    def add(self, batch: Batch, tally: Tally) -> None:
        key = self._key(batch, self._release)
        self._tallies[key] = tally
        if self._path:
            with self._path.open("a") as file:
                # The line end goes first, to close any line that an interruption left open.
                file.write("\n" + json.dumps([key, asdict(tally)]))

    def _key(self, batch: Batch, release: str) -> str:
        fields = asdict(batch)
        if not batch.point.impairments:
            # Progress files from before the radio link have keys without these.
            del fields["point"]["impairments"], fields["point"]["burst_frames"]
        else:
            channel = fields["point"]["impairments"]
            fields["point"]["impairments"] = {name: channel[name] for name in CHANNEL_FLAGS}
        settings = json.dumps([f"{release} {self._context}", fields])
        return hashlib.sha256(settings.encode()).hexdigest()[:24]
