"""What programs and files made with earlier releases rely on."""

import importlib
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, pas
from gnuradio.pas.cli import main

MODELS = ["model", "fitted", "inferred", "unlocked", "per_point", "data_aided"]
FIRST = ["constellation", "custom", *MODELS, "rates", "alignment"]
SECOND = [*FIRST, "recovery", "analysis", "stream", "dematched", "frame", "decoded"]
STORED = {"0.1.0": FIRST, "0.2.0": SECOND}


def stored_by(release):
    """For each name an object, its class's name, and its attributes as plain values."""
    return pickle.loads(Path(__file__).with_name(f"{release}.pickle").read_bytes())


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in STORED for name in STORED[r]])
def test_a_stored_object_loads_whole(release, name):
    stored, kind, attributes = stored_by(release)[name]
    for found in (stored, pickle.loads(pickle.dumps(stored))):
        assert type(found) is getattr(pas, kind)
        for attribute, value in attributes.items():
            expected = pytest.approx(np.array(value) if isinstance(value, list) else value, 1e-12)
            assert getattr(found, attribute) == expected, attribute


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("alignment", "align"),
        ("blocks", "estimator_cc"),
        ("constellation", "qam"),
        ("estimation", "estimate"),
        ("metrics", "demap"),
        ("model", "Model"),
        ("monitoring", "monitor"),
        ("shaping", "maxwell_boltzmann"),
    ],
)
def test_an_old_module_path_gives_the_same_objects(module, name):
    assert getattr(getattr(pas, module), name) is getattr(pas, name)
    assert importlib.import_module(f"gnuradio.pas.{module}") is getattr(pas, module)


@pytest.mark.parametrize(
    ("release", "options"),
    [("0.1.0", []), ("0.2.0", []), ("0.2.0", ["--offset", "0.1", "--echoes", "1,0.2j"])],
)
def test_a_stored_sweep_resumes(release, options, tmp_path, capsys):
    stored = Path(__file__).with_name(f"{release}.progress").read_text()
    (progress := tmp_path / "fer.csv.progress").write_text(stored)
    sweep = "sweep --code dvbs2-short-4/5 --rate 3.6 --snr 12 --frames 2 --jobs 1 --csv".split()
    assert main([*sweep, str(tmp_path / "fer.csv"), *options]) == 0
    assert progress.read_text() == stored
    assert f"simulated by gr-pas {release}" in capsys.readouterr().err


def test_a_stored_recovery_gains_its_verdict():
    assert stored_by("0.2.0")["recovery"][0].lock_verdict is pas.LockVerdict.LOCKED


def test_the_old_packages_do_not_replace_the_blocks_of_their_names():
    assert importlib.import_module("gnuradio.pas.monitor.block").monitor is pas.monitor
    assert importlib.import_module("gnuradio.pas.receiver.model").Model is pas.Model
    assert issubclass(pas.monitor, gr.hier_block2) and issubclass(pas.receiver, gr.hier_block2)
    assert not hasattr(pas, "no_such_module")


@pytest.mark.parametrize("release", STORED)
def test_a_pickle_may_be_what_first_imports_the_package(release):
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); from gnuradio import pas"
    with Path(__file__).with_name(f"{release}.pickle").open("rb") as file:
        subprocess.run(
            [sys.executable, "-c", f"{script}; pas.receiver.connect"], stdin=file, check=True
        )


def types_in(annotation):
    return [annotation, *(own for part in typing.get_args(annotation) for own in types_in(part))]


def test_every_type_that_a_public_function_returns_is_exported():
    public = [getattr(pas, name) for name in pas.__all__]
    members = []
    for own in public:
        if isinstance(own, type):
            members += [getattr(m, "fget", m) for name, m in vars(own).items() if name[0] != "_"]
    returned = {
        kind
        for function in public + members
        for kind in types_in(getattr(function, "__annotations__", {}).get("return"))
        if isinstance(kind, type) and kind.__module__.startswith("gnuradio.pas.")
    }
    # The extensions' own types are blocks, which their functions of the same name make.
    returned = {kind for kind in returned if not kind.__module__.startswith("gnuradio.pas._")}
    assert pas.Frame in returned and returned <= set(public)
