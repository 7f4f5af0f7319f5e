import pytest
import recordings
from gnuradio import pas


@pytest.fixture(scope="session")
def captures():
    """The folder of public recordings, which cannot be shipped with the project."""
    if not recordings.FOLDER.is_dir():
        pytest.skip("the public recordings are absent; set PAS_CAPTURES to their folder")
    return recordings.FOLDER


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared by a module's examples, so that grcc reads the block library only once."""
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(params=pas.vector_targets())
def vector_target(request):
    """Runs a test on every instruction set that this machine has."""
    pas.set_vector_target(request.param)
    yield request.param
    pas.set_vector_target(pas.vector_targets()[0])
