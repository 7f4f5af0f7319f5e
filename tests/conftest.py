import fcntl
import shutil

import pytest
import recordings
from flowgraphs import EXAMPLES, compile_grc
from gnuradio import pas

# These have the longest single tests. At the end of a run, they would leave the other cores idle.
RUN_FIRST = "tests/trust/", "tests/test_docs.py"


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(RUN_FIRST))


@pytest.fixture(scope="session")
def captures():
    """The folder of public recordings, which cannot be shipped with the project."""
    if not recordings.FOLDER.is_dir():
        pytest.skip("the public recordings are absent; set PAS_CAPTURES to their folder")
    return recordings.FOLDER


@pytest.fixture(scope="session")
def compiled_examples(tmp_path_factory, worker_id):
    """Made once for all workers, since grcc takes longer to start than to compile them all."""
    own = tmp_path_factory.getbasetemp()
    shared = (own if worker_id == "master" else own.parent) / "compiled"
    shared.mkdir(exist_ok=True)
    paths = sorted(EXAMPLES.glob("*.grc"))
    with (shared / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not all((shared / f"{path.stem}.py").exists() for path in paths):
            compile_grc(shared, *paths)
    return shared


@pytest.fixture
def folder(tmp_path, compiled_examples):
    """A working folder with the script of each example flowgraph."""
    for script in compiled_examples.glob("*.py"):
        shutil.copy(script, tmp_path)
    return tmp_path


@pytest.fixture(params=pas.vector_targets())
def vector_target(request):
    """Runs a test on every instruction set that this machine has."""
    pas.set_vector_target(request.param)
    yield request.param
    pas.set_vector_target(pas.vector_targets()[0])


# Not for the session, since even an idle cluster takes a twentieth of a core.
@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a real Dask cluster: one worker with four threads, in a folder of its own."""
    dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("worker"))
        # Each further try of a job that kills its worker would cost a restart.
        with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
            cluster = distributed.LocalCluster(
                n_workers=1, threads_per_worker=4, host="127.0.0.1", dashboard_address="127.0.0.1:0"
            )
    with cluster:
        yield cluster.scheduler_address
