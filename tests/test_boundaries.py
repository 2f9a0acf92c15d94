"""Reading outlines, matching them to areas, and the geography that follows from them."""

import json
import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from shapely import box

from lrmar import DataWarning, InputError, adjacency, load_boundaries, load_chicago, load_toronto
from lrmar.data.boundaries import distances
from lrmar.data.locations import data_folder, london_files
from lrmar.publish.reruns import save_data

pytestmark = pytest.mark.filterwarnings("error::lrmar.errors.DataWarning")


def counts(*areas):
    return xr.DataArray(np.zeros(len(areas)), coords={"area": list(areas)})


def town(shapes=None, **columns):
    """Outlines given in km, by default a row of unit squares, near Paris in UTM zone 31."""
    if shapes is None:
        shapes = [box(i, 0, i + 1, 1) for i in range(len(next(iter(columns.values()))))]
    placed = shapely.transform(np.array(shapes), lambda xy: xy * 1000 + [450_000, 5_400_000])
    return gpd.GeoDataFrame(columns, geometry=placed, crs=32631)


def km(boundaries):
    """Where each area's centroid lies along the row."""
    return ((boundaries.centroid.x - 450_000) / 1000).round(2).to_dict()


@pytest.mark.parametrize("crs", [4326, 2154, 3857])
@pytest.mark.parametrize("suffix", ["shp", "geojson", "gpkg", "zip"])
def test_formats_and_projections(tmp_path, suffix, crs):
    path = tmp_path / f"my town.{suffix}"
    town(code=["x", "y"], name=["A", "B"]).to_crs(crs).to_file(str(path).replace(".zip", ".shp"))
    if suffix == "zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("__MACOSX/ESRI/._my town.shp", "")
            for part in parts:
                archive.write(part, f"ESRI/{part.name}")
    boundaries = load_boundaries(path, counts("B", "A"))
    assert list(km(boundaries).items()) == [("B", 1.5), ("A", 0.5)]
    np.testing.assert_allclose(boundaries.area, 1e6, rtol=1e-3)


@pytest.mark.parametrize(
    ("outline", "area"),
    [
        (" BARKING &  DAGENHAM", "Barking and Dagenham"),
        ("St. Mary’s", "St Mary's"),
        ("Cote-des-Neiges", "Côte des Neiges"),
        ("渋谷区 ", "渋谷区"),
        ("004", "4"),
        (4.0, "04"),
        (4, "4.0"),
        ("4TH", "District 4"),
    ],
)
def test_spellings_match(outline, area):
    assert list(load_boundaries(town(name=[outline]), counts(area)).index) == [area]


@pytest.mark.parametrize("labels", [("1", "01"), ("1.11", "11.1"), ("10", "100"), ("-1", "1")])
def test_similar_labels_stay_apart(labels):
    assert km(load_boundaries(town(name=labels), counts(*labels))) == {
        labels[0]: 0.5,
        labels[1]: 1.5,
    }


def test_area_codes_and_an_index_match():
    coded = counts("A", "B").assign_coords(area_code=("area", ["7", "8"]))
    boundaries = load_boundaries(town(number=[8, 7]), coded)
    assert km(boundaries) == {"A": 1.5, "B": 0.5}
    assert km(load_boundaries(boundaries, coded)) == km(boundaries)


def test_serial_numbers_are_not_taken_for_the_key():
    outlines = town(id=[1, 2, 3], district=["3", "1", "2"])
    with pytest.raises(InputError, match="'id', 'district' all match"):
        load_boundaries(outlines, counts("1", "2", "3"))
    chosen = load_boundaries(outlines, counts("1", "2", "3"), key="District")
    assert km(chosen) == {"1": 1.5, "2": 2.5, "3": 0.5}


def test_pieces_are_joined_and_repaired():
    bow_tie = shapely.Polygon([(5, 0), (7, 2), (7, 0), (5, 2)])
    outlines = town([box(0, 0, 1, 1), box(2, 0, 3, 1), bow_tie], name=["A", "a", "B"])
    boundaries = load_boundaries(outlines, counts("A", "B"))
    assert boundaries.is_valid.all()
    np.testing.assert_allclose(boundaries.area, [2e6, 2e6])
    assert not outlines.is_valid.all()  # the caller's table is left alone


@pytest.mark.filterwarnings("ignore:Non closed ring")
def test_open_ring_is_closed(tmp_path):
    layer = town(name=["A"]).to_crs(4326).to_geo_dict()
    geometry = layer["features"][0]["geometry"]
    geometry["coordinates"] = [geometry["coordinates"][0][:-1]]
    (tmp_path / "open.geojson").write_text(json.dumps(layer))
    assert km(load_boundaries(tmp_path / "open.geojson", counts("A"))) == {"A": 0.5}


def test_mismatches_are_listed_both_ways():
    outlines = town([box(0, 0, 1, 1), box(1, 0, 2, 1), None], name=["A", "B", "C"])
    with pytest.warns(DataWarning, match="areas: 'C', 'D'.*outlines: 'B'"):
        boundaries = load_boundaries(outlines, counts("A", "C", "D"))
    assert list(boundaries.index) == ["A"]
    assert boundaries.attrs == {"areas_without_outline": ["C", "D"], "outlines_without_area": ["B"]}


def test_restricted_counts_need_no_warning():
    boundaries = load_boundaries("toronto", load_toronto().sel(area=["Weston", "Downtown"]))
    assert list(boundaries.index) == ["Weston", "Downtown"]
    assert len(boundaries.attrs["outlines_without_area"]) == 18


def test_unusable_boundaries_name_the_cause(tmp_path):
    good = town(name=["A"])
    (tmp_path / "notes.geojson").write_text("not a map")
    (tmp_path / "table.csv").write_text("name\nA\n")
    (tmp_path / "broken.zip").write_text("not a zip")
    good.to_file(tmp_path / "two.gpkg", layer="wards")
    good.to_file(tmp_path / "two.gpkg", layer="beats")
    good.to_file(tmp_path / "bare.shp")
    (tmp_path / "bare.prj").unlink()
    text = town(name=["Côte"]).to_crs(4326).to_json(ensure_ascii=False)
    (tmp_path / "legacy.geojson").write_text(text, encoding="cp1252")
    for source, said in [
        (tmp_path / "legacy.geojson", "not UTF-8"),
        (town([box(0, 0, 1, np.inf)], name=["A"]), "not numbers"),
        (tmp_path / "absent.shp", "no boundary file"),
        (tmp_path / "notes.geojson", "cannot be read"),
        (tmp_path / "broken.zip", "cannot be read"),
        (tmp_path / "table.csv", "holds no outlines"),
        (tmp_path / "two.gpkg", "several layers: 'wards', 'beats'"),
        (tmp_path / "bare.shp", r"\.prj"),
        (good.set_crs(4326, allow_override=True), "projection"),
        (good.set_geometry(good.centroid), "no polygons"),
        (town(name=["Z"]), "No outline matches.*'A'.*name has 'Z'"),
    ]:
        with pytest.raises(InputError, match=said):
            load_boundaries(source, counts("A"))
    with pytest.raises(InputError, match="no column 'label'.*'name'"):
        load_boundaries(good, counts("A"), key="label")


@pytest.mark.parametrize("seed", range(6))
def test_grids_with_gaps_or_overlaps_have_rook_neighbours(seed):
    rng = np.random.default_rng(seed)
    cells = rng.permutation([(x, y) for x in range(4) for y in range(4)])[:12]
    margin = [0, 0.02, -0.002][seed % 3]
    shapes = [box(*cell + margin, *cell + 1 - margin) for cell in cells]
    outlines = town(shapes).rotate(rng.uniform(0, 90), origin=(450_000, 5_400_000)).to_frame()
    steps = cells[:, None] - cells[None, :]
    np.testing.assert_array_equal(adjacency(outlines), np.abs(steps).sum(axis=-1) == 1)
    np.testing.assert_allclose(distances(outlines), np.linalg.norm(steps, axis=-1), atol=1e-6)


def test_neighbours_look_across_water_but_not_across_land():
    shapes = [box(0, 0, 1, 1), box(1, 0, 1.05, 1), box(1.05, 0, 2, 1), box(-1, 0, -0.05, 1)]
    names = ["bank", "strip", "beyond", "far bank"]
    outlines = town(shapes, name=names).set_index("name")
    assert adjacency(outlines)["bank"].tolist() == [0, 1, 0, 1]
    assert adjacency(outlines, gap=5)["bank"].tolist() == [0, 1, 0, 0]
    some = adjacency(outlines, counts("strip", "airport", "bank").area)
    assert list(some.index) == list(some.columns) == ["strip", "airport", "bank"]
    assert some.to_numpy().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


@pytest.mark.needs("chicago")
def test_chicago_neighbours_are_those_with_a_common_border():
    chicago = load_chicago()
    boundaries = load_boundaries("chicago", chicago)
    assert list(boundaries.index) == list(chicago.area.values)
    assert boundaries.attrs["outlines_without_area"] == ["31"]
    assert load_boundaries(data_folder("chicago") / "districts.geojson", chicago).equals(boundaries)
    shapes = boundaries.geometry.to_numpy()
    common = shapely.length(shapely.intersection(shapes[:, None], shapes[None, :])) > 0
    np.testing.assert_array_equal(adjacency(boundaries), common & ~np.eye(22, dtype=bool))


@pytest.mark.needs("london")
def test_london_boroughs_face_each_other_over_the_thames():
    shapefile = london_files()[1]
    boroughs = set(gpd.read_file(shapefile)["NAME"]) - {"City of London"}
    with pytest.warns(DataWarning, match="'Unknown'.*'City of London'"):
        boundaries = load_boundaries(shapefile, counts(*sorted(boroughs), "Unknown"))
    neighbours = adjacency(boundaries)["Westminster"]
    north = {"Brent", "Camden", "Kensington and Chelsea"}
    assert set(neighbours.index[neighbours == 1]) == north | {"Lambeth", "Wandsworth"}


@pytest.mark.parametrize("name", ["areas.shp", "a!reas.gpkg", "areas.geojson", "areas.zip"])
def test_any_folder_name_and_a_lost_cpg_file(tmp_path, name):
    areas = ["Östra", "Łódź", "Centre"]
    city = counts(*areas)
    boxes = [shapely.box(i / 100, 50, (i + 1) / 100, 50.01) for i in range(3)]
    (plain := tmp_path / "plain").mkdir()
    written = plain / f"areas{Path(name).suffix.replace('.zip', '.shp')}"
    gpd.GeoDataFrame({"name": areas}, geometry=boxes, crs=4326).to_file(written)
    (plain / "areas.cpg").unlink(missing_ok=True)
    if name.endswith(".zip"):
        written = Path(shutil.make_archive(tmp_path / "packed", "zip", plain))
    written.rename(plain / name)
    odd = plain.rename(tmp_path / "new! data; #1 {a} 50%.zip")
    outlines = load_boundaries(odd / name, city)
    assert list(outlines.index) == areas

    saved = save_data(city, outlines, odd)
    assert list(load_boundaries(odd / saved["boundaries"], city).index) == areas
