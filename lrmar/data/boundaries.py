"""Outlines of areas: read from any common format, and matched to the labels of the counts."""

import os
import re
import shutil
import tempfile
import unicodedata
import warnings
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from lrmar.data import locations
from lrmar.data.geography import adjacency, distances, in_metres
from lrmar.data.reading.account import listing
from lrmar.data.reading.encodings import is_utf8
from lrmar.data.recoding import ENCLAVES
from lrmar.errors import DataWarning, InputError
from lrmar.support.resources import bundled

__all__ = ["adjacency", "distances", "load_boundaries"]

_FORMATS = "Give a shapefile (.shp, .shx, .dbf, .prj), a zip of one, a GeoPackage or UTF-8 GeoJSON."
_COMPANIONS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".dat", ".id", ".map", ".mid", ".xsd")


def load_boundaries(
    source: str | os.PathLike[str] | gpd.GeoDataFrame, counts: xr.DataArray, key: str | None = None
) -> gpd.GeoDataFrame:
    """Load the outlines of the areas of `counts`.

    Args:
        source: "chicago", "toronto", a GeoDataFrame, or the path of a shapefile, a zip of one, a
            GeoJSON file or a GeoPackage, in any projection.
        counts: The counts. An outline is matched to an area's label, or to its `area_code` if it
            has one, whatever the case, spacing, punctuation, accents, "&" for "and" or leading
            zeros.
        key: The column that names or numbers the outlines. By default, the one that matches most
            areas.

    Returns:
        One valid outline for each matched area, in the order of `counts` and in metres. What did
        not match is named in a `DataWarning`, and in `attrs["areas_without_outline"]` and
        `attrs["outlines_without_area"]`.
    """
    known = isinstance(source, str) and source in ("chicago", "toronto")
    outlines = _polygons(source if isinstance(source, gpd.GeoDataFrame) else _read(source))
    areas = [str(area) for area in counts["area"].to_numpy()]
    key, matched = _match(outlines, counts, key)

    shapes = gpd.GeoDataFrame({"area": matched}, geometry=outlines.geometry).dropna(subset="area")
    shapes = in_metres(shapes)
    shapes.geometry = _repaired(shapes.geometry)
    shapes = shapes.dissolve("area")
    boundaries = shapes.loc[[area for area in areas if area in shapes.index]]

    bare = [area for area in areas if area not in shapes.index]
    unused = matched.isna() & outlines.geometry.notna()
    spare = list(dict.fromkeys(map(_label, outlines.loc[unused, key])))
    boundaries.attrs = {"areas_without_outline": bare, "outlines_without_area": spare}

    chicago = counts.attrs.get("source") == "chicago"
    odd = [] if known else [name for name in spare if not (chicago and _plain(name) == ENCLAVES)]
    notes = [f"No outline for these areas: {_some(bare, 30)}."] if bare else []
    notes += [f"No counts for these outlines: {_some(odd, 30)}."] if odd else []
    if notes:
        warnings.warn(" ".join([*notes, "Maps leave them out."]), DataWarning, stacklevel=2)
    return boundaries


def _read(source: str | os.PathLike[str]) -> gpd.GeoDataFrame:
    if source == "chicago":
        source = locations.chicago_file(locations.CHICAGO_DISTRICTS)
    elif source == "toronto":
        source = bundled("data") / "toronto_zones.geojson"
    path = Path(source).expanduser().absolute()
    if not path.exists():
        raise InputError(f"There is no boundary file {path}. {_FORMATS}")
    try:
        with tempfile.TemporaryDirectory() as folder:
            copy = _copied(path, Path(folder))
            layers = gpd.list_layers(copy).dropna(subset="geometry_type")
            if len(layers) > 1:
                layers = layers[~layers["geometry_type"].str.contains("Point|Line")]
            found = [gpd.read_file(copy, layer=n, on_invalid="fix") for n in layers["name"][:1]]
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(
            f"The text in {path} is not UTF-8. Save the file as UTF-8; for a shapefile, name its "
            "encoding in a .cpg file beside it."
        ) from error
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read as boundaries ({error}). {_FORMATS}") from error
    if not found:
        raise InputError(f"{path} holds no outlines. {_FORMATS}")
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers: {_some(list(layers['name']))}. Save the one you want as "
            "its own file, or pass `geopandas.read_file(path, layer=...)`."
        )
    return found[0]


def _copied(path: Path, folder: Path) -> Path:
    """Copy a boundary file and its companions, since GDAL reads syntax into a "!" in a path."""
    if path.is_dir():
        copy = Path(shutil.copytree(path, folder / f"outlines{path.suffix}"))
    else:
        with ExitStack() as stack:
            main: Any = path
            if path.suffix.lower() == ".zip":
                archive = stack.enter_context(zipfile.ZipFile(path))
                main = zipfile.Path(archive, _inside_zip(archive, path))
            for file in main.parent.iterdir():
                companion = file.stem == main.stem and file.suffix.lower() in _COMPANIONS
                if file.name == main.name or companion:
                    (folder / f"outlines{file.suffix.lower()}").write_bytes(file.read_bytes())
        copy = folder / f"outlines{main.suffix.lower()}"
    for table in folder.rglob("*.dbf"):
        # Without a .cpg file, GDAL would take a shapefile's UTF-8 for Latin-1.
        raw = table.read_bytes()
        records = raw[int.from_bytes(raw[8:10], "little") :]
        if not table.with_suffix(".cpg").exists() and is_utf8(records):
            table.with_suffix(".cpg").write_text("UTF-8")
    return copy


def _inside_zip(archive: zipfile.ZipFile, path: Path) -> str:
    """Find the one boundary file of an archive, at any depth."""
    members = [
        name
        for name in archive.namelist()
        if name.lower().endswith((".shp", ".geojson", ".json", ".gpkg"))
        and not Path(name).name.startswith("._")  # added by macOS
    ]
    if len(members) != 1:
        raise InputError(
            f"{path} should hold one boundary file, but holds {_some(members) or 'none'}. "
            "Unpack it and give the file that you want."
        )
    return members[0]


def _polygons(outlines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Make the index an ordinary column if it holds labels, and blank out what is no outline."""
    index = outlines.index
    labelled = index.names != [None] or not pd.api.types.is_integer_dtype(index)
    clashes = any(name in outlines.columns for name in index.names)
    outlines = outlines.reset_index(drop=clashes or not labelled)
    if not np.isfinite(shapely.get_coordinates(outlines.geometry)).all():
        raise InputError("Some of the boundaries' coordinates are not numbers. Export them again.")
    outlines.geometry = _repaired(outlines.geometry)
    if outlines.geometry.isna().all():
        raise InputError("The boundaries hold no polygons. Give outlines, not points or lines.")
    return outlines


def _repaired(geometry: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return valid, flat polygons, and None where a geometry has no area."""

    def repair(shape: shapely.Geometry | None) -> shapely.Geometry | None:
        if isinstance(shape, shapely.Polygon | shapely.MultiPolygon) and shape.is_valid:
            return shapely.force_2d(shape) if shape.area else None
        parts = shapely.get_parts(shapely.make_valid(shapely.force_2d(shape), method="structure"))
        parts = parts[shapely.area(parts) > 0]
        return shapely.union_all(parts) if len(parts) else None

    return gpd.GeoSeries(list(map(repair, geometry)), index=geometry.index, crs=geometry.crs)


def _match(
    outlines: gpd.GeoDataFrame, counts: xr.DataArray, key: str | None
) -> tuple[str, pd.Series]:
    """Choose the key column, and return it with the area of each outline, or NaN."""
    areas = [str(area) for area in counts["area"].to_numpy()]
    codes = counts["area_code"].to_numpy() if "area_code" in counts.coords else areas
    spellings: dict[str, set[str]] = {}
    for spelling, area in zip([*areas, *codes], areas * 2, strict=True):
        spellings.setdefault(_plain(spelling), set()).add(area)
    # Areas that differ only in spelling, such as "1" and "01", match only letter for letter.
    lookup = {plain: min(same) for plain, same in spellings.items() if plain and len(same) == 1}
    exact = set(areas)

    def area_of(value: Any) -> str | None:
        return str(value) if str(value) in exact else lookup.get(_plain(value))

    columns = [column for column in outlines.columns if outlines[column].dtype != "geometry"]
    if key is not None:
        named = [key] if key in columns else [c for c in columns if _plain(c) == _plain(key)]
        if len(named) != 1:
            raise InputError(
                f"The boundaries have no column {key!r}. Choose from: {_some(columns, 30)}."
            )
        columns = named
    drawn = outlines.geometry.notna()
    matches = {column: outlines[column].map(area_of).where(drawn) for column in columns}
    most = max((match.nunique() for match in matches.values()), default=0)
    if not most:
        held = "; ".join(f"{c} has {_some(list(outlines[c].head(3)))}" for c in columns[:12])
        raise InputError(
            f"No outline matches an area. The areas are {_some(areas, 5)}, but among the "
            f"boundaries' columns {held or 'there is no label'}. "
            "Give boundaries that use the same names or numbers as the counts."
        )
    # A column of serial numbers can match numbered areas as well as the true key, or better.
    rivals = [column for column, match in matches.items() if match.nunique() > 0.6 * most]
    verbatim = {column: outlines[column].isin([*areas, *codes]).sum() for column in rivals}
    best = max(rivals, key=lambda column: (matches[column].nunique(), verbatim[column]))
    if any(_disagree(matches[best], matches[column]) for column in rivals):
        raise InputError(
            f"The boundaries' columns {_some(rivals)} all match the areas, but in different ways. "
            "Say which is the key."
        )
    return best, matches[best]


def _disagree(one: pd.Series, other: pd.Series) -> bool:
    """Say whether two matchings give an outline to different areas, or an area other outlines."""
    both = one.notna() & other.notna()
    return not both.any() or bool((one[both] != other[both]).any())


def _plain(value: Any) -> str:
    """Reduce a name or number to what two spellings of it have in common."""
    text = unicodedata.normalize("NFKD", _label(value, blank="")).casefold().replace("&", "and")
    text = re.sub(r"^(\d+)(\.0+|st|nd|rd|th)$", r"\1", text)
    text = re.sub(r"^(district|ward|beat|precinct|division|zone|area)\W*(?=\d+$)", "", text)
    text = re.sub(r"(?<!\d)0+(?=\d)", "", text)
    # Punctuation between digits is kept, so that beat 1.11 is not beat 11.1.
    return "".join(re.findall(r"[^\W_]|(?<=\d)[\W_](?=\d)", text))


def _label(value: Any, blank: str = "(blank)") -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return blank
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _some(values: list[Any], most: int = 10) -> str:
    return listing(map(_label, values), most)
