"""Where the data that lrmar cannot ship are kept on this machine."""

import gzip
import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from lrmar.errors import InputError

CITIES = ("chicago", "toronto")

CHICAGO_COUNTS = "counts.csv.gz"
CHICAGO_DISTRICTS = "districts.geojson"
CHICAGO_CODES = "iucr_codes.csv"
CHICAGO_CHANGES = "recoded_since_2018.csv"

_LONDON_TABLES = "MPS Borough Level Crime*.csv"
_LONDON_OUTLINES = "London_Borough_Excluding_MHW.shp"


def data_folder(name: str) -> Path:
    """Return `$LRMAR_DATA/name`, or else the folder `name` in the user's cache."""
    if name not in ("chicago", "london"):
        raise InputError(f"There is no data set called {name!r}. Choose 'chicago' or 'london'.")
    root = os.environ.get("LRMAR_DATA")
    return (Path(root).expanduser().absolute() if root else user_cache_path("lrmar")) / name


def available(name: str) -> bool:
    """Say whether every file that the book needs from "chicago" or "london" is there."""
    return all(path.is_file() for path in _required(name))


def fingerprint(name: str) -> str:
    """Hash the contents that results depend on, whatever the files' dates or compression."""
    if not available(name):
        raise InputError(
            f"The {name.title()} data are not in {data_folder(name)}. "
            "The book's page on data sources says how to get them."
        )
    digest = hashlib.sha256()
    for path in [*_required(name), data_folder(name) / CHICAGO_CHANGES]:
        if path.is_file():
            with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
                digest.update(hashlib.sha256(file.read()).digest())
    return digest.hexdigest()


def london_files() -> tuple[list[Path], Path]:
    """Return London's tables of counts and its shapefile of boroughs, as published."""
    folder = data_folder("london")
    absent = [path.name for path in _required("london") if not path.is_file()]
    if absent:
        raise InputError(
            f"{folder} lacks the London files {', '.join(map(repr, absent))}. Download the "
            "borough-level crime tables and the borough boundaries from the London Datastore "
            "(data.london.gov.uk) into that folder, keeping their names."
            " The book's page on data sources has the links."
        )
    return sorted(folder.glob(_LONDON_TABLES)), folder / _LONDON_OUTLINES


def chicago_file(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """Return the path of one of Chicago's files, or say how to get it."""
    path = (data_folder("chicago") if folder is None else Path(folder).expanduser()) / name
    if not path.is_file():
        raise InputError(
            f"The Chicago data are missing: there is no {name} in {path.parent}. Run "
            "`lrmar fetch chicago` to download them, or set LRMAR_DATA to the folder that holds "
            "`chicago`. To go on with no download, use Toronto's bundled data: "
            '`data = "toronto"` in a notebook, or `lrmar.load_toronto()` in Python.'
        )
    return path


def _required(name: str) -> list[Path]:
    folder = data_folder(name)
    if name == "chicago":
        return [folder / file for file in (CHICAGO_COUNTS, CHICAGO_DISTRICTS, CHICAGO_CODES)]
    tables = sorted(folder.glob(_LONDON_TABLES)) or [folder / _LONDON_TABLES]
    parts = (".shp", ".shx", ".dbf", ".prj")
    return tables + [(folder / _LONDON_OUTLINES).with_suffix(part) for part in parts]
