"""Remembers finished batches on disk, so that an interrupted sweep can go on."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from .batch import Batch, Tally


class Journal:
    """One line a batch, under a digest of all that decides its result.

    Lines of other settings are therefore harmless, and so is a line cut short.
    """

    def __init__(self, path: Path | None, context: str) -> None:
        self._path, self._context = path, context
        self._tallies: dict[str, Tally] = {}
        if path and path.exists():
            for line in path.read_text(errors="replace").splitlines():
                with suppress(ValueError, TypeError):
                    key, sums = json.loads(line)
                    self._tallies[key] = Tally() + Tally(**sums)

    def get(self, batch: Batch) -> Tally | None:
        return self._tallies.get(self._key(batch))

    def add(self, batch: Batch, tally: Tally) -> None:
        key = self._key(batch)
        self._tallies[key] = tally
        if self._path:
            with self._path.open("a") as file:
                # The line end goes first, to close any line that an interruption left open.
                file.write("\n" + json.dumps([key, asdict(tally)]))

    def _key(self, batch: Batch) -> str:
        settings = json.dumps([self._context, asdict(batch)])
        return hashlib.sha256(settings.encode()).hexdigest()[:24]
