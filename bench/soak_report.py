"""Time, memory and faults over 1e9 symbols of bad input."""

import sys
import time
from pathlib import Path

from harness import heading, row
from soak import WINDOW, Day, Soak


def status_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def run() -> None:
    day, complaints = Day(seed=0, good_spells=100), []
    heading("Symbols", "Clean windows", "Faults found", "Wall time", "Peak memory of the stream")
    for symbols in 10**8, 10**9:
        soak = Soak(day, symbols // WINDOW)
        Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
        before, begin = status_mb("VmRSS"), time.perf_counter()
        soak.run()
        seconds, growth = time.perf_counter() - begin, status_mb("VmHWM") - before
        found = soak.complaints()
        row(f"{symbols:.0e}", soak.models.clean, len(found), f"{seconds:.1f} s", f"{growth:.0f} MB")
        complaints += found
    if complaints:
        sys.exit("\n".join(complaints[:20]))
