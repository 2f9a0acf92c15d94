"""The tables that the chapters on scenarios and connectedness share with that on spillovers."""

import pandas as pd
import pytest
from released_outputs import RELEASES, lost_results, recorded_results

from lrmar import Model
from lrmar.study import Study, spillovers


@pytest.mark.slow
def test_one_call_writes_every_released_table_of_scenarios_and_connectedness(tmp_path):
    study = Study(data="toronto", end="2021-12", backtest_draws=10, results=tmp_path)
    models = {spillovers.PAPER: study.model, spillovers.ADAPTIVE: Model.adaptive()}
    spillovers.save_all(study, {label: study.quick_fit(model) for label, model in models.items()})

    stems = ("scenario", "connectedness_", "between_", "ranking")
    for release in RELEASES:
        recorded = {k: v for k, v in recorded_results(release).items() if k.startswith(stems)}
        assert len(recorded) >= 7
        assert lost_results(recorded, tmp_path) == []

    monthly = pd.read_csv(tmp_path / "scenarios.csv").groupby(["model", "path", "part"])["mean"]
    totals = pd.read_csv(tmp_path / "scenario_totals.csv", index_col=[0, 1, 2])["mean"]
    assert totals[monthly.sum().index].values == pytest.approx(monthly.sum().values, abs=1e-3)
