"""Searches that resume from disk, and that run on a Dask cluster on loopback."""

import logging
import os
import signal
import socket
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import lrmar
from lrmar import InputError, Model
from lrmar.analysis import windows
from lrmar.cli import main
from lrmar.jobs import cache, cluster

COUNTS = lrmar.simulate(130, 4, 3, (2, 1)).counts
METHODS = {"low": Model((2, 1)), "adaptive": Model.adaptive(), "plain": "trend"}
SHORT = {"origins": 3, "draws": 30, "burn": 5, "progress": False}


def backtest(counts=COUNTS, methods=METHODS, **options):
    options = SHORT | {"horizon": 2, "paths": 20, "workers": 1} | options
    return lrmar.backtest(counts, methods, **options).forecasts


@pytest.fixture
def fitted(monkeypatch):
    """The windows that were really fitted. Setting `stop` interrupts at that one."""

    class Log(list):
        stop = None

    log, separate = Log(), windows.separate

    def logged(*arguments):
        if len(log) == log.stop:
            raise KeyboardInterrupt
        log.append(arguments)
        return separate(*arguments)

    monkeypatch.setattr(windows, "separate", logged)
    return log


def test_an_interrupted_search_resumes(tmp_path, fitted):
    options = SHORT | {"method": "gibbs", "workers": 1}
    fitted.stop = 20
    with pytest.raises(KeyboardInterrupt):
        lrmar.select_ranks(COUNTS, cache=tmp_path, **options)
    fitted.stop = None
    resumed = lrmar.select_ranks(COUNTS, cache=tmp_path, **options)
    assert len(fitted) == 4 * 3 * 3
    assert resumed.table.equals(lrmar.select_ranks(COUNTS, cache=False, **options).table)
    scores = lrmar.backtest(COUNTS, {"one": Model((3, 1))}, workers=1, **SHORT).scores
    assert resumed.table.rmse[3, 1] == pytest.approx(scores.rmse["one"], rel=1e-12)


def test_only_the_very_same_fit_is_reused(tmp_path, fitted, monkeypatch):
    def refitted(**changes):
        before = len(fitted)
        backtest(cache=tmp_path, **{"methods": {"low": Model((2, 1))}} | changes)
        return len(fitted) - before

    assert backtest(cache=tmp_path).identical(backtest(cache=tmp_path)) and len(fitted) == 6
    assert refitted(methods={"renamed": Model((2, 1))}) == 0
    assert refitted(counts=COUNTS.where(COUNTS.time != COUNTS.time[0], 7)) == 1
    assert refitted(methods={"low": Model((2, 1), priors=lrmar.Priors(z_variance=9))}) == 3
    known = pd.DataFrame({"x": np.arange(130) % 5}, COUNTS.get_index("time"))
    for change in ({"seed": 1}, {"draws": 31}, {"horizon": 1}, {"covariates": known}):
        assert refitted(**change) == 3
    monkeypatch.setattr(cache, "release", lambda: "9.9")
    assert refitted() == 3


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[::-1]])
def test_a_damaged_file_is_computed_again(tmp_path, damage):
    whole = backtest(cache=tmp_path)
    for path in tmp_path.rglob("*.npz"):
        path.write_bytes(damage(path.read_bytes()))
    assert whole.identical(backtest(cache=tmp_path))


def test_a_users_function_is_never_taken_from_disk(tmp_path):
    def constant(value):
        return {"mine": lambda y, horizon: np.full((horizon, 4, 3), value)}

    for value in (1.0, 2.0):
        assert (backtest(methods=constant(value), cache=tmp_path).log_mean == value).all()


def test_the_default_folder_and_one_that_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setenv("LRMAR_CACHE", str(tmp_path / "kept"))
    backtest(methods={"plain": "trend"})
    assert len(list(tmp_path.glob("kept/*/*.npz"))) == 3
    (tmp_path / "file").touch()
    monkeypatch.setenv("LRMAR_CACHE", str(tmp_path / "file"))
    with pytest.warns(lrmar.DataWarning, match="cannot be kept"):
        assert backtest(methods={"plain": "trend"}).log_mean.notnull().all()
    with pytest.raises(InputError, match="Choose another folder"):
        backtest(cache=tmp_path / "file")


@pytest.mark.parametrize("library", ["lightgbm", "statsmodels", "scikit-learn", "networkx"])
def test_an_upgraded_library_changes_the_key(library, tmp_path, monkeypatch):
    def key():
        return cache.Cache(tmp_path).key(np.mean, (1,))

    before, installed = key(), cache.version
    assert key() == before
    monkeypatch.setattr(cache, "version", lambda name: "99" if name == library else installed(name))
    assert key() != before


def test_leave_to_compile_is_in_the_key(tmp_path, monkeypatch):
    pytest.importorskip("numba")
    keys = set()
    for setting in ("on", "off"):
        monkeypatch.setenv("LRMAR_COMPILE", setting)
        keys.add(cache.Cache(tmp_path).key(np.sum, (1,)))
    assert len(keys) == 2


def test_the_fits_unused_for_longest_make_room(tmp_path, monkeypatch):
    def search(seed):
        before = set(tmp_path.glob("*/*.npz"))
        backtest(methods={"low": METHODS["low"]}, seed=seed, cache=tmp_path)
        return set(tmp_path.glob("*/*.npz")) - before

    first, second = search(0), search(1)
    for when, paths in enumerate((first, second)):
        for path in paths:
            os.utime(path, (when, when))
    assert not search(0)  # which uses the first again
    monkeypatch.setattr("lrmar.jobs.LIMIT_BYTES", cache.Cache(tmp_path).usage().size)
    third = search(2)
    assert set(tmp_path.glob("*/*.npz")) == first | third
    monkeypatch.setattr("lrmar.jobs.LIMIT_BYTES", 0)
    assert search(3) == set(tmp_path.glob("*/*.npz")) != set()


def test_emptying_deletes_every_releases_fits_and_nothing_else(tmp_path):
    backtest(methods={"plain": "trend"}, cache=tmp_path)
    older = tmp_path / f"0.0.1-{'a' * 12}" / f"{'b' * 32}.npz"
    mine = tmp_path / "mine" / "results.npz"
    for path in (older, mine):
        path.parent.mkdir()
        path.write_bytes(b"12345")
    store = cache.Cache(tmp_path)
    before = store.usage()
    assert before.fits == 4 and store.empty() == before and store.usage() == (tmp_path, 0, 0)
    assert set(tmp_path.rglob("*")) == {mine, mine.parent}
    assert str(cache.Cache(False).empty()) == "The cache is off."


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    loopback |= {"worker_dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


def test_a_cluster_gives_the_results_of_a_single_process(client, fitted):
    there = backtest(scheduler=client.scheduler.address)
    assert not fitted
    assert there.identical(backtest())
    options = {"origins": 2, "progress": False}
    here = lrmar.select_ranks(COUNTS, workers=1, **options)
    assert lrmar.select_ranks(COUNTS, scheduler=client, **options).table.equals(here.table)


def test_the_command_line_searches_on_a_cluster(client, tmp_path, fitted, capsys):
    COUNTS[:, :2, :2].to_netcdf(tmp_path / "counts.nc", engine="h5netcdf")
    words = f"ranks {tmp_path}/counts.nc --method gibbs -p origins 3 -p draws 30 -p burn 5"
    words += f" --out {tmp_path}/ranks.csv --cache {tmp_path}/kept"
    assert main([*words.split(), "--scheduler", client.scheduler.address]) == 0
    options = SHORT | {"method": "gibbs", "workers": 1}
    resumed = lrmar.select_ranks(COUNTS[:, :2, :2], cache=tmp_path / "kept", **options)
    assert not fitted and str(resumed) in capsys.readouterr().err
    assert np.allclose(pd.read_csv(tmp_path / "ranks.csv", index_col=[0, 1]), resumed.table)


def test_a_worker_with_another_lrmar_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "release", lambda: "9.9")
    with pytest.raises(InputError, match="A worker has lrmar .* and this is 9.9"):
        backtest(scheduler=client)


def test_a_worker_may_be_killed_midway(client, monkeypatch):
    options = SHORT | {"method": "gibbs", "draws": 100}
    pids, ended, write = client.run(os.getpid), [], cache.Cache.write

    def kill_one(*arguments):
        ended.append(write(*arguments))
        if len(ended) == 4:
            busy = max(client.processing().items(), key=lambda item: len(item[1]))
            assert busy[1]
            os.kill(pids[busy[0]], signal.SIGKILL)

    monkeypatch.setattr(cache.Cache, "write", kill_one)
    there = lrmar.select_ranks(COUNTS, scheduler=client, **options)
    assert set(pids) - set(client.nthreads())
    monkeypatch.setattr(cache.Cache, "write", write)
    assert there.table.equals(lrmar.select_ranks(COUNTS, workers=1, **options).table)


@pytest.mark.parametrize("command", [["ranks", "toronto"], ["run", "--out", "report"]])
def test_a_scheduler_that_does_not_answer(command, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    monkeypatch.chdir(tmp_path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main([*command, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}"]) == 1
    assert "No Dask scheduler answers" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        backtest(scheduler="tcp://127.0.0.1:1")
