import importlib
import socket
import sys

import pytest
from loss_methods import WARD, Elsewhere, loss
from pandas.testing import assert_frame_equal
from small_problems import shorten_simulations

from capopt import InputError, sweep
from capopt.planning.sweeps import cluster

distributed = pytest.importorskip("distributed")

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}


def test_dask_gives_the_local_rows_though_a_worker_is_killed(tmp_path, monkeypatch):
    shorten_simulations(monkeypatch)
    method, settings = Elsewhere(tmp_path, deaths=1), {"budgets": [4, 5], "seed": 2}
    local = sweep(WARD, method=loss, workers=1, **settings)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as own:
        rows = sweep(WARD, method=method, scheduler=own.scheduler_address, **settings)
    assert len(method.joined()) > 1
    assert rows["verified"].all()
    assert_frame_equal(rows, local, check_exact=True)


def test_a_cluster_without_workers_is_given_up_and_the_client_left_open(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0)
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as own,
        distributed.Client(own) as client,
    ):
        rows = sweep(WARD, budgets=[3, 4], client=client)
        assert client.status == "running"
    assert rows["error"].str.contains("has no worker").tolist() == [True, True]


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(WARD, budgets=[3], scheduler="tcp://{}:{}".format(*reserved.getsockname()))


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        sweep(WARD, budgets=[3], scheduler="never used")


def test_a_worker_that_lacks_the_users_module_says_so(tmp_path, monkeypatch):
    (tmp_path / "my_wards.py").write_text("def own(network):\n    raise AssertionError\n")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as own:
        monkeypatch.syspath_prepend(tmp_path)  # too late for the worker
        method = importlib.import_module("my_wards").own
        rows = sweep(WARD, budgets=[3], method=method, scheduler=own.scheduler_address)
    assert rows["error"][0].startswith("the Dask worker lacks the module 'my_wards'")
