"""Building, installing and using gr-pas as a user does: outside the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import pas
from simulation import channel, transmit

ROOT = Path(__file__).parents[1]
SYSTEM_PYTHON = "/usr/bin/python3"


class User:
    """A shell in an empty home folder, which knows nothing of the checkout."""

    def __init__(self, home):
        self.home = home
        hidden = ("PYTHON", "VIRTUAL_ENV", "GRC_", "XDG_", "LD_", "CONDA_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(hidden)} | {
            "HOME": str(home),
            "TMPDIR": str(home),
            "PATH": "/usr/bin:/bin",
            "QT_QPA_PLATFORM": "offscreen",
            # All tests have the same layout, so only the first with CMake or with pip compiles.
            "CMAKE_CXX_COMPILER_LAUNCHER": "ccache",
            "CCACHE_DIR": subprocess.check_output(["ccache", "-k", "cache_dir"], text=True).strip(),
            "CCACHE_BASEDIR": str(home),
            "SKBUILD_BUILD_DIR": "build",
            "SKBUILD_CMAKE_DEFINE": "PAS_WERROR=ON",
            "CMAKE_BUILD_PARALLEL_LEVEL": str(os.cpu_count()),
        }

    def _run(self, command, variables):
        return subprocess.run(
            list(map(str, command)),
            cwd=self.home,
            env=self.environment | {name: str(value) for name, value in variables.items()},
            capture_output=True,
            text=True,
        )

    def run(self, *command, **variables):
        """Gives the output of a command that must succeed."""
        done = self._run(command, variables)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def fail(self, *command, **variables):
        """Gives all that a command prints, on one line. It must fail, but not crash."""
        done = self._run(command, variables)
        assert done.returncode > 0, done.stdout + done.stderr
        return " ".join((done.stdout + done.stderr).split())

    def download(self):
        """Gives a copy of the sources, uncommitted changes included."""
        source = self.home / "source"
        names = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT)
        for name in names.decode().splitlines():
            if (ROOT / name).is_file():
                (source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(ROOT / name, source / name)
        return source

    def build(self, *options):
        """Builds with CMake, and gives the build folder."""
        source = self.download()
        self.run("cmake", "-S", source, "-B", source / "build", "-DPAS_WERROR=ON", *options)
        self.run("cmake", "--build", source / "build")
        return source / "build"

    def venv(self, *options):
        """Gives the bin folder of a new virtual environment."""
        self.run(SYSTEM_PYTHON, "-m", "venv", *options, "venv")
        return self.home / "venv" / "bin"


def write_flowgraph(folder):
    qam = {"constellation": "qam"}
    blocks = {
        "qam": ("variable_pas_constellation", {"kind": "qam", "size": "64"}),
        "source": ("pas_channel_source", {**qam, "snr_db": "14", "length": "100000"}),
        "estimator": ("pas_estimator_cc", qam),
        "demapper": ("pas_soft_demapper_cf", qam),
        "probe": ("pas_abc_rate_probe", {"bits_per_symbol": "6"}),
        "report": ("snippet", {"section": "main_after_start", "code": REPORT}),
    }
    blocks["source"][1].update(distribution="entropy", entropy="5.2")
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": "job", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": dict(states)}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": [
            ["source", "0", "estimator", "0"],
            ["estimator", "0", "demapper", "0"],
            ["demapper", "0", "probe", "0"],
            ["source", "1", "probe", "1"],
        ],
        "metadata": {"file_format": 1},
    }
    (folder / "job.grc").write_text(yaml.safe_dump(graph))


REPORT = "self.wait()\nprint('rate', self.probe.mean_abc_rate(), 'from', pas.__file__)"


def check_main_job(user, program, place, python=SYSTEM_PYTHON):
    """Compiles and runs a flowgraph, and analyses a capture, with the gr-pas under ``place``."""
    qam = pas.qam(64)
    truth = channel(qam, 14, pas.maxwell_boltzmann(qam, 5.2))
    rx = transmit(truth, 100_000)[0]
    expected = pytest.approx(pas.rates(rx, truth).abc_rate, abs=0.005)

    write_flowgraph(user.home)
    user.run("grcc", "job.grc")
    rate, module = re.search(r"rate (\S+) from (.*)", user.run(python, "job.py")).groups()
    assert float(rate) == expected
    assert Path(module).resolve().is_relative_to(place)

    np.save(user.home / "capture.npy", rx)
    report = user.run(program, "analyze", "capture.npy", "--json", "--plot", "capture.png")
    (stream,) = json.loads(report)["streams"]
    assert stream["locked"] and stream["blind_abc_rate"] == expected
    assert (user.home / "capture.png").read_bytes().startswith(b"\x89PNG")


def write_sigmf(folder):
    transmit(channel(pas.qam(16), 18))[0].astype("<c8").tofile(folder / "run.sigmf-data")
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0"},
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
    (folder / "run.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "run.sigmf-meta"
