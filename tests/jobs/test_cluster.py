"""A cluster that cannot do the work says why."""

import pytest
from distributed import LocalCluster

from audiosep.jobs import cluster

pytestmark = pytest.mark.filterwarnings("ignore")

LOCAL = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp"}


def lacking(name):
    raise ModuleNotFoundError(name)


@pytest.mark.parametrize(
    ("workers", "change", "message"),
    [
        (0, ("_PATIENCE", 1), "has no worker"),
        (1, ("__version__", "9.9"), "install audiosep 9.9 there"),
        (1, ("resolve_name", lacking), "lacks audiosep"),
    ],
)
def test_what_is_missing_is_named(workers, change, message, run, mix, monkeypatch):
    monkeypatch.setattr(cluster, *change)
    with LocalCluster(n_workers=workers, processes=False, **LOCAL) as local:
        result = run("separate", mix, "--scheduler", local.scheduler_address)
    assert (result.exit_code, message in result.stderr) == (1, True)
