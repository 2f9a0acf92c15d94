"""Time the spillovers of both models on Chicago, over all 12,000 draws of a default fit.

python benchmarks/spillovers.py
"""

from functools import partial

from measure import watched
from releases import seconds as processor_seconds

import lrmar

CELL = "Drug abuse", "Harrison"

if __name__ == "__main__":
    counts = lrmar.load_chicago()
    for name, model in (("paper's", lrmar.Model((11, 5))), ("adaptive", lrmar.Model.adaptive())):
        fit = lrmar.fit(counts, model, progress=False)
        response = partial(fit.impulse_response, *CELL)
        questions = {
            "first response": response,
            "response": response,
            "generalised, cumulated, in reports": partial(
                response, generalised=True, cumulative=True, unit="reports"
            ),
            "conditional scenario": partial(fit.scenario, *CELL, -20, 6, 12, True, draws=None),
            "connectedness": fit.connectedness,
            "ranking": fit.ranking,
        }
        for question, ask in questions.items():
            _, seconds, peak = watched(ask)
            print(f"{name:9} {question:35} {seconds:5.1f} s {peak:5.2f} GB")
    for horizon in (12, 60, 600):
        seconds = processor_seconds(partial(fit.connectedness, horizon))
        print(f"{name:9} connectedness, {horizon:3} months {seconds:5.1f} s of processor time")
