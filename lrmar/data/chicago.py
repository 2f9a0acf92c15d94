"""Chicago's police reports, read from the files that `lrmar fetch chicago` stores."""

import os
import zlib

import pandas as pd
import xarray as xr

from lrmar.data import locations
from lrmar.data.recoding import classify, recode, rules, spell
from lrmar.errors import InputError

__all__ = ["load_chicago", "moves", "read_table", "recode", "with_todays_codes"]

Folder = str | os.PathLike[str] | None


def load_chicago(
    folder: Folder = None, *, rule: str = "iucr", keep_remainder: bool = False
) -> xr.DataArray:
    """Load Chicago's monthly reports in the paper's 28 categories and 22 police districts.

    Args:
        folder: Where the files are. By default `$LRMAR_DATA/chicago`, or else the user's cache.
        rule: "iucr" applies the paper's recoding table to every report with a listed IUCR code.
            "literal" applies it only within FBI code 26, as the paper does; the result then
            depends on the date of the download, because the City keeps moving offences out of 26.
        keep_remainder: Keep what is left in FBI code 26, as a 29th category, "Miscellaneous".

    Returns:
        Counts with dimensions (time, category, area), and the City's codes as the coordinates
        `category_code` and `area_code`. `lrmar.accounting` says what became of every report.
    """
    return recode(read_table(folder), rule=rule, keep_remainder=keep_remainder)


def read_table(folder: Folder = None) -> pd.DataFrame:
    """Read the stored counts, not yet recoded: `month`, `district`, `iucr`, `fbi_code`, `count`."""
    columns = ["month", "district", "iucr", "fbi_code", "count"]
    table = _read(locations.CHICAGO_COUNTS, folder, columns)
    # Few spellings stand for many lines, so each is parsed once.
    month, count = table["month"].astype("category").cat, table["count"].astype("category").cat
    try:
        months = pd.to_datetime(month.categories, format="%Y-%m").as_unit("ns")
        numbers = count.categories.astype("int64")
    except (ValueError, OverflowError) as error:
        raise _damaged(locations.CHICAGO_COUNTS, folder, error) from error
    return table.assign(month=months[month.codes], count=numbers[count.codes])


def moves(folder: Folder = None) -> pd.DataFrame:
    """List what the recoding moved, largest first.

    One line for each IUCR code and the category that it left: `iucr`, `description`, `source`,
    `target` and `reports`. Reports that are dropped for their district are not counted.
    """
    fates, _ = classify(read_table(folder))
    moved = fates.query("outcome == 'moved' and category_code != fbi_code")
    moved = moved.groupby(["iucr", "fbi_code", "category_code"], as_index=False)["reports"].sum()

    columns = ["iucr", "primary_description", "secondary_description"]
    described = {
        spell(iucr, "iucr"): f"{primary}: {secondary}".capitalize()
        for iucr, primary, secondary in _read(locations.CHICAGO_CODES, folder, columns).to_numpy()
    }
    names = rules("categories")["name"]
    table = moved.assign(
        description=[described.get(iucr, "Not in the City's code table") for iucr in moved["iucr"]],
        source=[names.get(code, f"FBI code {code or 'blank'}") for code in moved["fbi_code"]],
        target=moved["category_code"].map(names),
    )[["iucr", "description", "source", "target", "reports"]]
    return table.sort_values(["reports", "iucr"], ascending=[False, True], ignore_index=True)


def with_todays_codes(table: pd.DataFrame, folder: Folder = None) -> pd.DataFrame | None:
    """Give a table from the 2018 archive the FBI codes that the City used in 2026.

    Returns None if the folder has no list of the changes. A fetch writes none, since what it
    downloads has the current codes already.
    """
    try:
        locations.chicago_file(locations.CHICAGO_CHANGES, folder)
    except InputError:
        return None
    changes = _read(locations.CHICAGO_CHANGES, folder, ["iucr", "fbi_code_2026"])
    today = {spell(iucr, "iucr"): code for iucr, code in changes.to_numpy()}
    changed = {iucr: today.get(spell(iucr, "iucr")) for iucr in table["iucr"].unique()}
    return table.assign(fbi_code=table["iucr"].map(changed).fillna(table["fbi_code"]))


def _read(name: str, folder: Folder, columns: list[str]) -> pd.DataFrame:
    path = locations.chicago_file(name, folder)
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False)[columns]
    except (KeyError, ValueError, OSError, EOFError, zlib.error) as error:
        raise _damaged(name, folder, error) from error


def _damaged(name: str, folder: Folder, error: Exception) -> InputError:
    return InputError(
        f"{locations.chicago_file(name, folder)} is damaged, or is not in the layout that lrmar "
        f"stores ({str(error).splitlines()[0]}). Run `lrmar fetch chicago` to replace it; "
        "read your own export with `lrmar.read_counts`."
    )
