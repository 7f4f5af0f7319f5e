"""Times the exact demappers of those libraries that are installed; prints seconds as JSON.

It imports nothing of gr-pas, so any Python can run it. Each peer's LLRs must equal ours.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from statistics import median
from typing import Any

import numpy as np

Peer = tuple[Callable[[], Any], Any]  # The job, and what it must give.


def opticommpy(problem: Any) -> Peer:
    from optic.comm.metrics import calcLLR

    labels = np.arange(len(problem["points"]))
    bits = labels[:, None] >> np.arange(problem["llrs"].shape[1])[::-1] & 1
    arguments = problem["rx"], float(problem["variance"]), problem["points"], bits, problem["pmf"]
    return lambda: calcLLR(*arguments), -problem["llrs"]


def sionna(problem: Any) -> Peer:
    """Its demapper takes no priors on symbols, so it gets the uniform problem."""
    from sionna.phy.mapping import Constellation, Demapper

    width, rx = problem["llrs"].shape[1], problem["rx"].astype(np.complex64)
    points = Constellation("custom", width, points=problem["points"].astype(np.complex64))
    demapper = Demapper("app", constellation=points)
    return lambda: demapper(rx, float(problem["variance"])), problem["uniform_llrs"]


def seconds(job: Callable[[], Any], expected: Any) -> float:
    found = np.reshape(np.asarray(job()), expected.shape)
    np.testing.assert_allclose(found.clip(-30, 30), expected.clip(-30, 30), atol=2e-3)
    times = []
    for _ in range(7):
        begin = time.process_time()
        job()
        times.append(time.process_time() - begin)
    return median(times)


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1", CUDA_VISIBLE_DEVICES="")
    arrays = dict(np.load(sys.argv[1]))
    peers = {"OptiCommPy calcLLR": ("optic", opticommpy), "Sionna Demapper": ("sionna", sionna)}
    print(
        json.dumps(
            {
                name: seconds(*make(arrays))
                for name, (module, make) in peers.items()
                if find_spec(module)
            }
        )
    )
