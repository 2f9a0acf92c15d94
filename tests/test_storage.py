"""Saved fits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dense import quick_fit

import lrmar
from lrmar import InputError, Model

STORED = Path(__file__).parent / "stored"
MONTHS = pd.date_range("2000-01", periods=40, freq="MS")
HEAT = pd.DataFrame({"heat °C": np.cos(np.arange(40.0))}, MONTHS)


@pytest.fixture(scope="module")
def fit():
    return quick_fit(lrmar.simulate(30, 3, 2).counts)


def everything():
    """A simulated fit that uses every part of the format."""
    counts = lrmar.simulate(30, 3, 2).counts.astype(float).assign_coords(area=["=a/b", "Zürich $"])
    counts[[4, -1], 0, 1] = np.nan
    model = Model.adaptive(errors="car", neighbours=[tuple(counts.area.values)])
    return quick_fit(counts, model, 10, 10, 2, covariates=HEAT, seed=7)


def test_a_loaded_fit_is_whole_and_forecasts_identically(tmp_path, fit):
    for saved, covariates in ((fit, None), (everything(), HEAT)):
        saved.save(tmp_path / "fit.nc")
        loaded = lrmar.load_fit(tmp_path / "fit.nc")
        assert loaded.model == saved.model and loaded.counts.identical(saved.counts)
        assert loaded.posterior.identical(saved.posterior) and loaded.imputed.equals(saved.imputed)
        forecasts = (each.forecast(5, covariates=covariates) for each in (saved, loaded))
        xr.testing.assert_identical(*forecasts)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_format_as_released_still_opens(version):
    """Never rewrite these files: they stand for what users have on their disks."""
    loaded = lrmar.load_fit(STORED / f"simulated_format_{version}.nc")
    assert loaded.n_imputed == 2 and loaded.model.errors == "car" and loaded.seed == 7
    expected = np.loadtxt(STORED / f"simulated_format_{version}_log_mean.txt")
    forecast = loaded.forecast(3, covariates=HEAT)
    np.testing.assert_allclose(forecast.log_mean.values.ravel(), expected, rtol=1e-9)


def test_format_3_keeps_its_spells():
    """The file's second category lost nineteen reports in twenty for three months."""
    spells = lrmar.load_fit(STORED / "simulated_format_3.nc").events.query("kind == 'spell'")
    assert spells[["time", "category", "months"]].values.tolist() == [[MONTHS[20], "Category 2", 3]]


def test_xarray_and_arviz_read_the_file(tmp_path):
    from arviz_stats.base import array_stats

    fit = everything()
    fit.save(tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        assert tree["posterior"].to_dataset().identical(fit.posterior)
        assert tree["observed_data"]["count"].shape == (30, 3, 2)
        r_hat = array_stats.rhat(tree["posterior"]["A"].values, chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(r_hat.ravel(), fit.diagnostics(workers=1).r_hat["A"])


def test_a_failed_save_leaves_the_earlier_file(tmp_path, fit, monkeypatch):
    path = tmp_path / "fit.nc"
    path.write_bytes(b"earlier")

    def interrupted(self, target, **options):
        target.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.save(path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]


def test_other_files_are_refused_by_cause(tmp_path, fit, monkeypatch):
    path = tmp_path / "fit.nc"
    with pytest.raises(InputError, match="no saved fit"):
        lrmar.load_fit(path)
    with pytest.raises(InputError, match="folder that exists"):
        fit.save(tmp_path / "absent" / "fit.nc")
    with monkeypatch.context() as patch:
        patch.setattr("lrmar.fits.storage.FORMAT", 99)
        fit.save(path)
    with pytest.raises(InputError, match="format 99.*Upgrade"):
        lrmar.load_fit(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        lrmar.load_fit(path)
    fit.counts.to_netcdf(path)
    with pytest.raises(InputError, match="not a fit"):
        lrmar.load_fit(path)
