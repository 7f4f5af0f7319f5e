import pytest


@pytest.fixture(scope="session")
def scheduler():
    """The address of a real Dask cluster, with one worker in a process of its own."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address
