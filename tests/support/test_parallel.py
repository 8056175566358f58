import os
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import cloudpickle
import pandas as pd
import pytest
import torch

import tvparam
from tvparam.support import parallel
from tvparam.support.errors import Interrupted
from tvparam.support.parallel import Failure, WorkerOptions, parallel_map
from tvparam.support.second_core import second_core, shared


@pytest.fixture(scope="module")
def regions():
    counts = tvparam.example()
    return pd.concat(counts.iloc[n : n + 60].assign(region=f"Region {n}") for n in (0, 20, 40))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local


def test_a_failure_is_reported_in_its_place():
    first, second, third = parallel_map(lambda x: 6 // x, [2, 0, 3], WorkerOptions(), label="")
    assert (first, third) == (3, 2)
    assert isinstance(second, Failure)
    assert "ZeroDivisionError" in second.reason


@pytest.mark.slow
@pytest.mark.parametrize(("function", "table"), [("estimate", "rates"), ("forecast", "forecasts")])
def test_results_do_not_depend_on_the_workers(regions, cluster, function, table):
    alone, *shared = (
        getattr(getattr(tvparam, function)(regions, **workers), table)
        for workers in ({}, {"jobs": 2}, {"scheduler": cluster.scheduler_address})
    )
    for other in shared:
        pd.testing.assert_frame_equal(alone, other, check_exact=True)


def die_once(marker, item):
    if item == 5 and not marker.exists():
        marker.touch()
        os._exit(1)
    return item * item


@pytest.mark.slow
def test_the_work_of_a_killed_worker_is_done_again(cluster, tmp_path):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    workers = WorkerOptions(scheduler=cluster.scheduler_address)
    results = list(parallel_map(partial(die_once, tmp_path / "died"), range(12), workers, label=""))
    assert (tmp_path / "died").exists()
    assert results == [item * item for item in range(12)]


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        workers = WorkerOptions(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(tvparam.InputError, match="No Dask scheduler answers"):
            list(parallel_map(abs, [1], workers, label=""))


@pytest.mark.slow
def test_local_work_goes_on_after_a_worker_is_killed(tmp_path):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    results = parallel_map(partial(die_once, tmp_path / "died"), range(12), WorkerOptions(jobs=2), label="")
    assert list(results) == [item * item for item in range(12)]
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_workers_that_are_killed_every_time_give_one_message():
    with pytest.raises(Interrupted, match="killed 3 times"):
        list(parallel_map(os._exit, [1, 1], WorkerOptions(jobs=2), label=""))


@pytest.mark.slow
def test_a_scheduler_that_goes_away_gives_one_message(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
        ) as local,
    ):
        results = parallel_map(
            time.sleep, [0, *[0.2] * 50], WorkerOptions(scheduler=local.scheduler_address), label=""
        )
        next(results)
        local.sync(local.scheduler.close)
        with pytest.raises(Interrupted, match="stopped answering"):
            list(results)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"methods": "lstm-local", "lstm": {"epochs": 30}}, {"fine_tune": True}])
def test_training_in_threads_neither_uses_nor_changes_the_callers_random_numbers(options):
    def forecast(seed):
        return tvparam.forecast(targets="active", seed=seed, **options).forecasts

    torch.manual_seed(0)
    untouched = torch.get_rng_state()
    alone = [forecast(seed) for seed in (0, 1)]
    assert torch.equal(torch.get_rng_state(), untouched)
    with ThreadPoolExecutor(2) as threads:
        together = [threads.submit(forecast, seed) for seed in (0, 1)]
        while wait(together, timeout=0.01).not_done:
            torch.manual_seed(time.monotonic_ns() % 1000)
    assert all(future.result().equals(expected) for future, expected in zip(together, alone, strict=True))


def where(item):
    """Some work that takes a while, and fails or dies in the second process for some items."""
    kind, first = item
    time.sleep(0.02)
    if os.getpid() != first and kind == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if kind == "wrong":
        raise ValueError(f"raised in {os.getpid()}")
    return kind, os.getpid()


def until_it_helps(kinds):
    """The second process takes a moment to start, and nothing waits for it."""
    for _ in range(300):
        if any(pid != os.getpid() for _, pid in shared(where, [(n, os.getpid()) for n in range(4)])):
            return list(shared(where, [(kind, os.getpid()) for kind in kinds]))
    pytest.fail("The second process took no work.")


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    with second_core("json"):
        yield


@pytest.mark.slow
@pytest.mark.usefixtures("two_cores")
def test_a_second_core_keeps_the_order_and_its_faults_cost_nothing():
    assert [kind for kind, _ in until_it_helps(range(30))] == list(range(30))
    assert list(shared(lambda n: n + 1, [1, 2, 3])) == [2, 3, 4]
    with pytest.raises(ValueError, match=f"raised in {os.getpid()}"):
        until_it_helps([0, "wrong", 2, 3])
    assert until_it_helps(["dies"] * 10) == [("dies", os.getpid())] * 10
