"""The section of a report's front page that says whether crime seems to spread between areas."""

from pathlib import Path

import pandas as pd

from lrmar.support.tables import read_result

HEADING = "Does crime spread?"

_INTRODUCTION = """\
A high month in one area may be followed by a high month next door because crime has spread, or only
because the two share its causes. The chapters try to tell these apart.
"""
_LIMITS = """
Slow regional change can imitate contagion, an estimate can be off by a few hundredths, and
displacement that lasts only a month would not be seen.
[The chapter](notebooks/22_contagion.ipynb#what-could-fool-the-model) explains these limits.
"""


def contagion_section(results: Path) -> str:
    """Return the section's Markdown, from the chapters' tables; "" if they had no map to use."""
    verdicts = []
    if (path := results / "placebo_neighbours.csv").is_file():
        verdicts.append(_on_counts(read_result(path)))
    if (path := results / "latent_pooled.csv").is_file():
        pooled = read_result(path)["value"]
        if pd.notna(pooled.get("contagion")):
            return "\n".join([_INTRODUCTION, *verdicts, _on_rates(pooled), _LIMITS])
    return "\n".join([_INTRODUCTION, *verdicts]) if verdicts else ""


def _on_counts(tests: pd.DataFrame) -> str:
    beyond = tests.outside & (tests.z > 0)
    if not beyond["plain placebos"]:
        verdict = "no better than in a placebo city"
    elif not beyond["regional placebos"]:
        verdict = "better than in a placebo city, but shared causes could explain that"
    else:
        verdict = "better than in a placebo city, even one in which neighbours share their causes"
    return f"- **In the counts,** neighbours predict one another {verdict}."


def _on_rates(pooled: pd.Series) -> str:
    estimate, lower, upper = (pooled[f"contagion{end}"] for end in ("", "_lower", "_upper"))
    if lower > 0:
        verdict = "there is a sign of contagion"
    elif upper < 0:
        verdict = "there is a sign of displacement"
    else:
        verdict = "there is no sign of contagion"
    interval = f"{estimate:z.2f} (95% interval {lower:z.2f} to {upper:z.2f})".replace("-", "−")
    return (
        f"- **Once counting noise is allowed for,** {verdict}. The share of a rise next door that "
        f"reaches an area a month later is {interval}, on average over the categories that have "
        f"enough reports to tell ({pooled['categories']:.0f} of them)."
    )
