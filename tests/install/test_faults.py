"""The usual faults, made for real. Each must stop the build or the import with its cure."""

import pytest
from gnuradio.pas._environment import needs_numpy_1
from installation import SYSTEM_PYTHON

pytestmark = pytest.mark.timeout(1200)

VENV_CURE = "/usr/bin/python3 -m venv --system-site-packages"
old_gnuradio = pytest.mark.skipif(not needs_numpy_1(), reason="this GNU Radio takes NumPy 2")


def configure(user):
    return ["cmake", "-S", user.download(), "-B", "build"]


def test_cmake_passes_over_a_wrong_python_on_the_path(user):
    printed = user.run(*configure(user), PATH=f"{user.venv()}:/usr/bin:/bin")
    assert f"gnuradio.pas, for {SYSTEM_PYTHON}," in printed


def test_cmake_refuses_a_wrong_python_that_was_asked_for(user):
    message = user.fail(*configure(user), f"-DPython_EXECUTABLE={user.venv()}/python")
    assert "GNU Radio does not import in" in message
    assert f"-DPython_EXECUTABLE={SYSTEM_PYTHON}" in message


def test_an_environment_that_hides_gnuradio_is_named_at_first_use(user):
    tools = user.venv()
    user.run(tools / "pip", "install", user.download())
    assert VENV_CURE in user.fail(tools / "gr-pas", "--version")


def test_cmake_names_the_package_of_a_missing_gnuradio(user):
    message = user.fail(*configure(user), "-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=ON")
    assert "sudo apt install gnuradio-dev" in message


@old_gnuradio
def test_cmake_refuses_numpy_2_under_an_old_gnuradio(user):
    tools = user.venv("--system-site-packages")
    user.run(tools / "pip", "install", "numpy>=2")
    message = user.fail(*configure(user), f"-DPython_EXECUTABLE={tools}/python")
    assert "built for NumPy 1" in message and "pip install 'numpy<2'" in message


@old_gnuradio
def test_pip_replaces_numpy_2_and_the_program_names_it_if_it_returns(user):
    tools = user.venv("--system-site-packages")
    user.run(tools / "pip", "install", "numpy>=2")
    user.run(tools / "pip", "install", user.download())
    assert user.run(tools / "gr-pas", "--version").startswith("gr-pas ")
    user.run(tools / "pip", "install", "numpy>=2")
    assert "pip install 'numpy<2'" in user.fail(tools / "gr-pas", "--version")


def test_cmake_refuses_another_pybind11(user):
    tools = user.venv()
    user.run(tools / "pip", "install", "pybind11>=3,<4")
    folder = user.run(tools / "pybind11-config", "--cmakedir").strip()
    command = configure(user)
    message = user.fail(*command, f"-Dpybind11_DIR={folder}")
    assert "does not match GNU Radio's pybind11" in message
    cure = [word for word in message.split() if word.startswith("-D")]
    assert len(cure) == 2
    user.run(*command[:-1], "empty", *cure, CMAKE_PREFIX_PATH=folder)
