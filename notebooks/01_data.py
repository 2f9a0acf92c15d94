# ---
# jupyter:
#   lrmar:
#     moved:
#       recoding-chicago: "#where-every-report-went"
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # From reports to a tensor
#
# A police department publishes a long list: one line for each report, with a date, a place and an
# offence code. What would we like to learn from such a list, what shape must it have before a model
# can use it, and what is lost on the way?
#
# **What you will learn**
#
# - the three questions that criminology brings to this model;
# - how reports become a three-way array of counts, or *tensor*;
# - how to account for every report, including those left out;
# - why the size of a series decides how much it can tell us;
# - how reports differ from crime.
#
# You need only a little pandas. No model is fitted in this chapter.
#
# ## What criminology wants to know
#
# Imagine a district commander who has just had a bad month for robbery. She has three questions, and
# each has a long history of research behind it.
#
# **Where is crime, and does it stay there?** Crime is *concentrated*. A small share of a city's
# addresses makes a large share of its calls to the police
# ([Sherman et al., 1989](../book/bibliography.md#sherman1989)), and the degree of concentration is
# remarkably alike from one city and year to the next
# ([Weisburd, 2015](../book/bibliography.md#weisburd2015)). So most of what can be said about next month
# is already in a place's usual count. The commander wants to know the rest: is the bad month a passing
# accident, or will some of it last? Our model will give every category in every area a mean of its own,
# and then ask how long a departure from that mean persists.
#
# **Which crimes go together?** When robbery is unusually high, is assault high too? Such *co-occurrence*
# has rival explanations. One offence may invite another, as the "broken windows" argument says of
# disorder and serious crime ([Wilson and Kelling, 1982](../book/bibliography.md#wilson1982)). Or both may
# have one cause, in the neighbourhood ([Sampson and Raudenbush, 1999](../book/bibliography.md#sampson1999))
# or in the daily routines that bring offenders and victims together
# ([Cohen and Felson, 1979](../book/bibliography.md#cohen1979)). The model can tell "in the same month"
# from "a month later". It cannot tell a cause from a common cause, and we shall not pretend that it can.
#
# **If crime is pushed down here, does it rise there?** That is *displacement*, the standing objection to
# policing by place. Its opposite, a fall that spreads to the neighbours, is called *diffusion of
# benefits*, and evaluations find it about as often
# ([Guerette and Bowers, 2009](../book/bibliography.md#guerette2009)). The model will say what has tended
# to follow, elsewhere, when one area had an unexpectedly quiet month. That is weaker than an experiment,
# since nobody chose the quiet months at random. It is also coarser: an offender who moves round the
# corner stays in the same police district, and we shall never see him move.
#
# All three questions are about many series at once. That is why we need a model of the whole city, and
# cannot simply treat each series by itself.
#
# ## What a report is not
#
# The commander asks about crime, but her data are reports. A report exists when something happened,
# somebody told the police or the police saw it, and an officer gave it a code. Each step filters, and
# what never gets through is known as the *dark figure*
# ([Biderman and Reiss, 1967](../book/bibliography.md#biderman1967)).
#
# - **Reporting differs between places.** Where people trust the police less, fewer crimes become reports.
# - **Some offences are found, not reported.** Counts of drug, weapon or vice offences largely record
#   where officers looked. A forecast of them is partly a forecast of the police
#   ([Lum and Isaac, 2016](../book/bibliography.md#lum2016)).
# - **Codes change.** A new rule or a new computer system can move a series more than any change on
#   the street.
# - **Recent months are too low**, because some reports arrive late.
#
# Each of our three questions may therefore be answered by the police's own behaviour. Reports may be concentrated because patrols are; two
# categories may move together because one unit records both; and reports may shift to the next district
# because officers did. Everything that follows is about *recorded* crime, the joint product of offending,
# reporting and policing. No model of these counts alone can pull the three apart.
#
# ## From a list to an array

# %% [markdown] tags=["book"]
# Every chapter that uses data begins with a *parameters cell*, like the one below. It holds the settings that
# you may want to change. `data = None` takes Chicago if you have [fetched it](../book/guide_chicago.md), and
# otherwise Toronto, which comes with the package. You can also give the path of your own file.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
start = None  # the first and last month, such as "2010-01"
end = None

# %% [markdown] tags=["book"]
# `Study(globals())` reads those settings from the notebook's variables, and loads the city. The object `study`
# holds the counts, and in later chapters it also fits the model. To change a setting, edit the parameters cell
# and run the notebook again from there. Any other [parameter](../book/guide_run.md) can be added to that cell.
#
# Three helpers recur: `table` and `show` display a table and a figure, and `say` writes a sentence from computed
# numbers. A block under `with claims(...)` checks a statement in the text, and warns you if it is not true of your run.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts = study.counts

# %% [markdown]
# Suppose that report $i$ has category $k_i$, area $q_i$ and month $t_i$. We keep nothing but the number
# of reports with each combination,
#
# $$
# c_{kqt} = \#\{\, i : k_i = k,\ q_i = q,\ t_i = t \,\}. \tag{1.1}
# $$
#
# One combination is a *cell*. The hour, the street and the victim are gone, and with them anything that
# happens within a month or within an area. What we gain is a regular array, in which every month can be
# compared with every other.

# %% [markdown] tags=["book"]
# Here is [(1.1)](#eq-1-1) on six invented reports. Grouping counts the combinations that occur. Those that
# do not occur must be filled in, since "no robbery in the North" is an observation too.

# %% tags=["book"]
reports = pd.DataFrame(
    [
        ("2020-01", "Robbery", "North"),
        ("2020-01", "Theft", "North"),
        ("2020-01", "Theft", "North"),
        ("2020-01", "Theft", "South"),
        ("2020-02", "Robbery", "South"),
        ("2020-02", "Theft", "North"),
    ],
    columns=["month", "category", "area"],
)
tally = reports.groupby(["month", "category", "area"]).size()
by_hand = tally.to_xarray().fillna(0).astype(int)

with claims():
    assert np.array_equal(by_hand, lrmar.read_counts(reports))
table(by_hand.to_series().unstack("area"))

# %% [markdown] tags=["book"]
# The package's `read_counts` agrees. On real files it has more to do, because filling in zeros is safe only
# if everyone was reporting. A district whose rows stop has not abolished crime.
# [Your own city](19_own_city.ipynb) shows how such things are caught.

# %% [markdown]
# ## Three ways to slice
#
# With $K$ categories, $Q$ areas and $T$ months the array has three directions. Fix the month and you have a
# $K \times Q$ table. Fix the category and the area and you have an ordinary time
# series. Fix only the category and you can watch one offence move about the map. The model of this book
# predicts each month's table from that of the month before.
#
# The array `counts` is labelled, so we can ask for things by name. [Table 1.1](#tab-1-1) is a corner of the
# last month's table.

# %%
common = counts.sum(["time", "area"]).to_pandas().nlargest(5).index
corner = counts.sel(category=common).isel(time=-1, area=slice(5))
table(
    corner.to_pandas(),
    ",.0f",
    caption="The commonest categories in the first areas, in the last month.",
    number="1.1",
)

# %% tags=["remove-input"]
T, K, Q = counts.shape
months = counts.get_index("time")
say(f"""
There are $T = {T}$ months, from {months[0]:%B %Y} to {months[-1]:%B %Y},
$K = {K}$ categories and $Q = {Q}$ areas. That makes {K * Q:,} series, which hold
{int(counts.sum()):,} reports.
""")

# %% [markdown]
# ## Where every report went
#
# No published file fits such an array exactly. Some reports have no area; some categories are
# catch-alls. Each decision about them changes the results a little, so each is written down. A report
# is either *kept* as it was, *moved* to another category or area, or *dropped*, and
# [Table 1.2](#tab-1-2) gives the reasons. Read such an account before any result. A dropped share that is
# small and steady does little harm; one that grows over the years would look like a fall in crime.

# %%
account = lrmar.accounting(counts)
study.save("accounting", account)
table(
    account[["outcome", "reason", "reports"]],
    caption="What became of every report.",
    number="1.2",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Each report has two codes: a fine one from the Illinois Uniform Crime Reporting list (IUCR)
# > and a broad one from the FBI. The paper uses the FBI's, with one change. Code 26, "miscellaneous", is
# > large and means nothing in particular, so a table in the paper's supplement hands out its IUCR codes
# > to other categories, three of them new. Our copy of that table is `data/chicago_recoding.csv`.
# > Nearly all the moved reports come from code 26, as [Figure 1.1](#fig-1-1) shows when Chicago is loaded.

# %% tags=["hide-input", "chicago"]
from lrmar.data import chicago

if study.is_chicago:
    moved = chicago.moves()
    flows = moved.pivot_table(
        "reports", "target", "source", "sum", fill_value=0
    )
    flows = flows.loc[
        flows.sum(axis=1).sort_values().index,
        flows.sum().sort_values().index[::-1],
    ]
    fig, ax = plt.subplots(figsize=(8, 2.9))
    (flows / 1000).plot.barh(
        stacked=True,
        ax=ax,
        width=0.7,
        color=[plots.GREY, plots.SKY, plots.PURPLE, plots.GREEN],
    )
    for place, total in enumerate(flows.sum(axis=1)):
        ax.annotate(
            f"{total:,}",
            (total / 1000, place),
            (4, 0),
            textcoords="offset points",
            va="center",
            size=8,
        )
    ax.set(xlabel="Thousands of reports moved", ylabel="")
    ax.set_xlim(0, flows.sum(axis=1).max() / 1000 * 1.12)
    ax.legend(title="Moved from", loc="lower right", alignment="left")
    show(
        fig,
        f"""What moved where. Of {moved.reports.sum():,} recoded reports,
        {flows.iloc[-2:].sum().sum() / moved.reports.sum():.0%} go to {names(flows.index[:-3:-1])}.""",
        "Horizontal bars of the reports moved into each category, coloured by the category they left.",
        number="1.1",
    )
    table(
        moved.head(6).rename(
            columns={"iucr": "IUCR", "source": "from", "target": "to"}
        )
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** We recode by IUCR code alone, which departs from the paper. The paper applies its table only to reports that are in code 26.
# > But the City keeps moving offences out of 26, so that rule gives different categories depending on
# > the day of the download. When Chicago is loaded, [Table 1.3](#tab-1-3) applies both rules to the same reports. Two researchers
# > who followed the paper to the letter, eight years apart, would not be studying the same categories.

# %% tags=["hide-input", "chicago"]
if study.is_chicago:
    raw = chicago.read_table()
    versions = {
        "our rule": counts,
        "paper's rule": chicago.recode(raw, rule="literal"),
    }
    if (today := chicago.with_todays_codes(raw)) is not None:
        versions["paper's rule, 2026 codes"] = chicago.recode(
            today, rule="literal"
        )
    totals = pd.DataFrame(
        {
            name: c.sum(["time", "area"]).to_pandas()
            for name, c in versions.items()
        }
    )
    table(
        totals[totals.max(axis=1) > 1.02 * totals.min(axis=1)],
        caption="""Reports in the categories that depend on the rule. The paper's is applied to the
        codes of the download and, where we have the list of changes, to those that the City used in 2026.""",
        number="1.3",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** We drop the reports that remain in FBI code 26. The paper does not say what became of it. But 25 other FBI codes
# > and three new categories make its 28, so we infer that the remainder was left out.
# > `load_chicago(keep_remainder=True)` keeps it, and the [sensitivity chapter](12_sensitivity.ipynb)
# > tries both choices.
# >
# > The districts changed too. In 2012 district 13 was merged into 12, 23 into 19, and most of 21 into 2.
# > The loader moves any report that carries an old number. "District 31" marks two suburban enclaves,
# > and its few reports are dropped. Our archive ends in October 2018, fourteen months before the
# > paper's data; [Data sources](../book/data_sources.md) lists its other limits. The City asks that this
# > notice go with any use of its data:
# >
# > > This site provides applications using data that has been modified for use from its original source,
# > > www.cityofchicago.org, the official website of the City of Chicago. The City of Chicago makes no
# > > claims as to the content, accuracy, timeliness, or completeness of any of the data provided at this
# > > site. The data provided at this site is subject to change at any time. It is understood that the
# > > data provided at this site is being used at one's own risk.

# %% [markdown]
# ## Series of very different sizes
#
# Before any model, look at how much there is to count. In [Figure 1.2](#fig-1-2) each dot is one series.
# Compare the rows to see how much commoner one offence is than another. Look along a row to see concentration:
# the same offence, in the same city, is reported far more often in some areas than in others.

# %% tags=["hide-input"]
size = counts.mean("time").to_pandas()
size = size.loc[size.mean(axis=1).sort_values().index]
fig, ax = plt.subplots(figsize=(8, 1 + 0.2 * K))
for place, (_, row) in enumerate(size.iterrows()):
    ax.plot(
        row[row > 0],
        [place] * int((row > 0).sum()),
        "o",
        color=plots.INK,
        ms=3.5,
        alpha=0.4,
        mew=0,
    )
ax.set_yticks(range(K), size.index)
ax.set(xlabel="Mean reports a month (log scale)", ylim=(-0.7, K - 0.3))
ax.grid(color="#E8E8E8", lw=0.6)
plots.plain_log(ax)
show(
    fig,
    f"""One dot for each area. {names(size.index[-1])} averages {size.iloc[-1].mean():,.0f} reports
    per area and month, and {names(size.index[0])} {size.iloc[0].mean():,.{2 if size.iloc[0].mean() < 1 else 0}f}.""",
    "A strip of dots for each category, showing each area's mean monthly count on a log scale.",
    number="1.2",
)
study.save("mean_counts", size)

# %% tags=["remove-input"]
empty = int((counts.sum("time") == 0).sum())
say(f"""
Of all cells, {float((counts == 0).mean()):.0%} are zero. {empty or "None"} of the {K * Q:,} series
{"are" if empty > 1 else "is"} zero in every month.
""")

# %% [markdown]
# Size matters because counting is noisy. Suppose that many people each run a small risk, independently, and
# that nothing at all changes from month to month. The count then has a *Poisson distribution*, whose
# variance equals its mean $\lambda$. Relative to that mean, it varies by
#
# $$
# \frac{\text{standard deviation}}{\text{mean}} = \frac{\sqrt{\lambda}}{\lambda} = \frac{1}{\sqrt{\lambda}}. \tag{1.2}
# $$
#
# That is 50% for a series of 4 a month, and 5% for one of 400. A count of 2 that becomes 4 has doubled by
# chance; a count of 200 that becomes 400 is news. We shall call this *counting noise*. No method can
# forecast it, and it hides whatever ties a small series has to the others. So when a later chapter finds
# that the large categories are the best connected, we shall have to ask whether that is a fact about crime
# or about [(1.2)](#eq-1-2).

# %% tags=["remove-cell", "chicago"]
if study.is_chicago:
    with claims(counts):
        assert flows["Miscellaneous"].sum() > 0.9 * moved.reports.sum()
        assert (
            today is None
            or (totals.iloc[:, 2] / totals.iloc[:, 1]).min() < 0.7
        )
        assert size.mean(axis=1).max() > 1000 * size.mean(axis=1).min()
        assert (size.max(axis=1) / size.min(axis=1)).median() > 3

# %% tags=["remove-input"]
stopped = lrmar.irregular_labels(counts)
if len(stopped):
    say("""
    **Some labels are irregular.** The model will read their starting or stopping as a change in
    crime, which can distort every result. Consider leaving them out, with the parameters
    `exclude_categories` and `exclude_areas`.
    """)
    table(stopped)
    warnings.warn(
        f"These labels are irregular, and may distort the results: {', '.join(stopped.name)}. "
        "Consider leaving them out with exclude_categories or exclude_areas.",
        lrmar.DataWarning,
        stacklevel=1,
    )
if unknown := int(counts.isnull().sum()):
    say(
        f"{unknown:,} cells are missing. The sampler imputes them, and forecasts are not scored on them."
    )

# %% [markdown]
# ## Summary
#
# - Criminology asks where crime is concentrated, which offences occur together, and whether crime is
#   displaced. All three are questions about many series at once.
# - The counts measure what the police recorded, so every answer may also be about reporting or policing.
# - The data are an array of counts by month, category and area, and every report is accounted for as kept,
#   moved or dropped.
# - The smaller a series, the more of its movement is counting noise.
#
# ## Further reading
#
# [Weisburd (2015)](../book/bibliography.md#weisburd2015) makes the case for studying places, at a far finer
# scale than ours. [Weisburd et al. (2006)](../book/bibliography.md#weisburd2006) show what it takes to measure
# displacement in the field. [Openshaw (1984)](../book/bibliography.md#openshaw1984) explains why results depend
# on how the areas were drawn, and [Wickham (2014)](../book/bibliography.md#wickham2014) describes the shapes that
# a table can take.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Check the account: do the reports kept and moved add up to the sum of the tensor? What share of all
# reports was dropped?

# %% tags=["solution"]
by_outcome = account.groupby("outcome").reports.sum()
dropped = by_outcome.get("dropped", 0)
with claims():
    assert by_outcome.sum() - dropped == int(counts.sum())
say(f"They add up exactly, and {dropped / by_outcome.sum():.2%} were dropped.")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Which categories are most concentrated in space? For each category with at least 1,000 reports, find
# the share that falls in its three busiest areas, and compare it with that share for all reports together.
# What do the most concentrated have in common?

# %% tags=["solution"]
by_area = counts.sum("time").to_pandas()


def top_three(row):
    return row.nlargest(3).sum() / row.sum()


share = by_area[by_area.sum(axis=1) >= 1000].apply(top_three, axis=1)
table(share.nlargest(5).to_frame("share in the top three areas"), ".0%")
say(f"""
For all reports together the share is {top_three(by_area.sum()):.0%}. To
explain a category that is far above this, ask whether it needs a special kind
of place, such as shops, or is mostly found by officers on patrol.
""")
if study.is_chicago:
    with claims(counts):
        leaders = set(share.nlargest(5).index)
        assert {"Gambling", "Prostitution", "Drug abuse", "Fraud"} <= leaders
        assert share.max() > 1.8 * top_three(by_area.sum())

# %% [markdown] tags=["solution", "chicago"]
# > **In Chicago.** The most concentrated categories are up to twice as concentrated as reports in general, and are of two kinds.
# > Gambling, prostitution and drug abuse seldom have a victim who calls the police. They are recorded where
# > officers go looking, so their concentration is that of street markets and of enforcement together. Fraud
# > and embezzlement need businesses, which are concentrated themselves.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# If reports arrived independently at a steady rate, the change between two months would have variance
# twice the mean. Compute half the variance of monthly changes over the mean, for each series. How does
# that ratio depend on size, and why?
#
# <details><summary>Hint</summary>
#
# `counts.diff("time").var("time")` gives the variance of the changes. Group the series by their mean with `pd.cut`.
# Then ask what a rate that itself varies by 5% adds to the variance of a series of 4, and of one of 400.
#
# </details>

# %% tags=["solution"]
mean = counts.mean("time").values.ravel()
half_variance = counts.diff("time").var("time").values.ravel() / 2
ratio = pd.Series(half_variance[mean > 0] / mean[mean > 0])
labels = ["under 1", "1 to 10", "10 to 100", "over 100"]
sizes = pd.cut(mean[mean > 0], [0, 1, 10, 100, np.inf], labels=labels)
medians = ratio.groupby(sizes, observed=True).median()
table(medians.rename_axis("mean count").to_frame("median ratio"), ".1f")
with claims(counts):
    assert medians.is_monotonic_increasing and medians.iloc[0] < 1.3

# %% [markdown] tags=["solution"]
# Counting noise alone gives a ratio of 1. A larger ratio is called *overdispersion*, and it grows with the size of
# the series. Anything that moves the rate itself by a few per cent, such as the weather or the length of the month,
# adds a variance that grows with the *square* of the mean. So the movement of small series is nearly all counting
# noise, and it is the large ones that have something to forecast.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# A district averages 9 robberies a month and the city 900. Last month both were up by a third. Use
# [(1.2)](#eq-1-2) to say how many standard deviations of counting noise each rise is. How large must a series
# be for a rise of 10% to be two standard deviations?

# %% [markdown] tags=["solution"]
# The district's noise is $1/\sqrt 9$, a third, so its rise is one standard deviation, which is ordinary. The city's
# is $1/30$, so its rise is ten. For $0.1 = 2/\sqrt\lambda$ we need $\lambda = 400$. A change of 10% in one month
# is therefore invisible in any series of less than a few hundred reports.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A drugs unit is moved from one district to its neighbour. Drug reports fall in the first and rise in the
# second, and a newspaper says that dealing has been displaced. Give another explanation, and name data that
# would help to choose between the two.

# %% [markdown] tags=["solution"]
# Drug offences are mostly found by officers, so the reports may simply have followed the unit while the dealing
# stayed where it was. To choose, we need a measure that does not depend on where officers look: residents' calls
# about dealing, or ambulance calls to overdoses. If those moved too, displacement becomes believable. The counts
# of reports alone cannot decide.
