"""pip, into a virtual environment that sees the system's GNU Radio."""

import pytest
from installation import SYSTEM_PYTHON, check_main_job, write_sigmf

pytestmark = pytest.mark.timeout(1200)


def wheel(user, tools):
    user.run(tools / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", user.download())
    return next(user.home.glob("dist/*.whl"))


def sdist(user, tools):
    user.run(tools / "pip", "install", "build")
    user.run(tools / "python", "-m", "build", "--sdist", "--outdir", "dist", user.download())
    return next(user.home.glob("dist/*.tar.gz"))


def git_url(user, tools):
    git = ["git", "-C", user.download(), "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for arguments in ["init"], ["add", "."], ["commit", "-m", "All"]:
        user.run(*git, *arguments)
    return f"git+file://{user.home}/source"


@pytest.mark.parametrize("make", [wheel, sdist, git_url])
def test_pip_installs_all_that_is_needed_and_removes_it(user, make):
    tools = user.venv("--system-site-packages")
    user.run(tools / "pip", "install", make(user, tools))
    (user.home / "source").rename(user.home / "moved")
    which_numpy = ["-c", "import numpy; print(numpy.__file__)"]
    assert user.run(tools / "python", *which_numpy) == user.run(SYSTEM_PYTHON, *which_numpy)

    user.run(tools / "gr-pas", "install-grc")
    check_main_job(user, tools / "gr-pas", tools.parent, tools / "python")
    assert "16qam" in user.run(tools / "gr-pas", "analyze", "--json", write_sigmf(user.home))
    # Companion runs a flowgraph with the system's Python.
    monitor = (
        "from PyQt5 import Qt; from gnuradio import pas; a = Qt.QApplication([]); pas.monitor()"
    )
    user.run(SYSTEM_PYTHON, "-c", monitor)

    user.run(tools / "gr-pas", "install-grc", "--remove")
    user.run(tools / "pip", "uninstall", "--yes", "gr-pas")
    assert "cannot import name" in user.fail(tools / "python", "-c", "from gnuradio import pas")
