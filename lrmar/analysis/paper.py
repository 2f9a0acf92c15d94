"""Values printed in Zens, Díaz, Durante and Patacchini (arXiv:2505.01166), to set beside ours."""

import pandas as pd

# Table 1.
SCORES = pd.DataFrame(
    [[0.374, 0.269, 0.975], [0.370, 0.267, 0.975], [0.365, 0.270, 0.976]],
    pd.Index(["Low rank", "Full rank", "Random forest"], name="model"),
    ["rmse", "mae", "corr"],
)
# Section 5.1 and the supplement.
MONTHS = 228
MISCELLANEOUS_SHARE = 0.098
# Section 3.1.
PARAMETERS = 569_492, 1_927
# Section 5.2.2: the range of the partial correlations, and the central categories.
CATEGORY_RANGE = -0.05, 0.20
AREA_RANGE = -0.02, 0.09
CENTRAL = {"Simple battery", "Vandalism", "Drug abuse"}
# Section 5.2.2 again: the members that it names for each of its four groups of categories.
GROUPS = {
    "violence": ["Simple battery", "Aggravated battery", "Simple assault", "Aggravated assault"],
    "drugs": ["Drug abuse", "Gambling", "Weapons violation", "Liquor licence"],
    "property": ["Burglary", "Robbery", "Larceny", "Vandalism"],
    "other": ["Arson", "Homicide", "Fraud"],
}
