"""Running flowgraphs, from Python and from .grc files."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pmt
from gnuradio import gr

EXAMPLES = Path(__file__).parents[1] / "examples"
CACHE = EXAMPLES.with_name(".home_cache")


def run(graph, max_items=10_000_000):
    """Runs to the end; a graph that hangs fails the test instead of the whole run."""
    graph.start(max_items)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(120)
    if waiter.is_alive():
        graph.stop()
        raise AssertionError("the flowgraph hangs")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag([offset, pmt.intern(key), value, pmt.PMT_F])


def headless(folder):
    """With a home of its own, but shared caches: Companion takes 5 s to fill its own."""
    CACHE.mkdir(parents=True, exist_ok=True)
    if not (link := Path(folder) / ".cache").exists():
        link.symlink_to(CACHE)
    return os.environ | {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}


def compile_grc(folder, *paths):
    """Compiles with grcc into ``folder``, and returns the scripts."""
    scripts = [Path(folder) / f"{Path(path).stem}.py" for path in paths]
    for script in scripts:
        script.unlink(missing_ok=True)
    done = subprocess.run(
        ["grcc", "-o", folder, *paths], env=headless(folder), capture_output=True, text=True
    )
    assert done.returncode == 0 and all(map(Path.exists, scripts)), done.stdout + done.stderr
    return scripts


def run_python(folder, *arguments):
    """Runs Python in ``folder`` without a screen, and returns what it printed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=headless(folder),
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


QT_SCRIPT = """
import json, sys
sys.path.insert(0, {tests!r})
from PyQt5 import Qt
from flowgraphs import wait_until
from {name} import {name} as Graph

application = Qt.QApplication([])
graph = Graph({arguments})
graph.start()
if hasattr(graph, "flowgraph_started"):  # Later versions' probes wait for it.
    graph.flowgraph_started.set()
{steps}
graph.stop()
graph.wait()
print(json.dumps(seen))
"""


def drive(folder, name, steps, arguments=""):
    """Runs ``steps`` on a started Qt example, and returns what they put in ``seen``."""
    tests = str(Path(__file__).parent)
    script = QT_SCRIPT.format(tests=tests, name=name, arguments=arguments, steps=steps)
    return json.loads(run_python(folder, "-c", script).splitlines()[-1])
