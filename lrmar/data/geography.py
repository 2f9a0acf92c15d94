"""What outlines say about their areas: which are neighbours, and how far apart they lie."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lrmar.errors import InputError


def in_metres(outlines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Project outlines to their UTM zone. With no projection stated, they must be in degrees."""
    west, south, east, north = outlines.total_bounds
    degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    if not degrees and (outlines.crs is None or outlines.crs.is_geographic):
        raise InputError(
            "The boundaries do not state their projection, and their coordinates are not longitude "
            "and latitude. Keep a shapefile's .prj file beside it, or use `GeoDataFrame.set_crs`."
        )
    if outlines.crs is None:
        outlines = outlines.set_crs(4326)
    try:
        return outlines.to_crs(outlines.estimate_utm_crs())
    except RuntimeError as error:
        raise InputError(
            f"The boundaries cannot be placed on the globe ({error}). Check their projection, and "
            "that longitude comes before latitude."
        ) from error


def distances(boundaries: gpd.GeoDataFrame) -> pd.DataFrame:
    """Measure the distances between the areas' centroids.

    Args:
        boundaries: Outlines indexed by area, as `load_boundaries` returns them.

    Returns:
        A symmetric table of areas by areas, in kilometres.
    """
    xy = shapely.get_coordinates(in_metres(boundaries).centroid)
    km = np.linalg.norm(xy[:, None] - xy[None, :], axis=-1) / 1000
    return pd.DataFrame(km, index=boundaries.index, columns=boundaries.index)


def adjacency(
    boundaries: gpd.GeoDataFrame, areas: Iterable[str] | None = None, *, gap: float | None = None
) -> pd.DataFrame:
    """Find which areas are neighbours.

    Neighbours share a stretch of border, or face each other across a gap that belongs to no area,
    along a stretch longer than the gap is wide. So the two banks of a river are neighbours, and
    areas that only meet at a corner are not.

    Args:
        boundaries: Outlines indexed by area, as `load_boundaries` returns them.
        areas: The labels of the result, by default those of `boundaries`. An area without an
            outline has no neighbours.
        gap: The widest gap to look across, in metres. By default a tenth of the width of a typical
            area, and at most 500. A few metres keeps only shared borders.

    Returns:
        A symmetric table of areas by areas, with 1 for neighbours and 0 elsewhere.
    """
    shapes = in_metres(boundaries).geometry.to_numpy()
    width = float(np.sqrt(np.median(shapely.area(shapes))))
    gap = min(width / 10, 500) if gap is None else gap
    if not 0 < gap < np.inf:
        raise InputError(f"The gap must be a positive number of metres, not {gap}.")

    owner, start, outward, length = _border_steps(shapely.simplify(shapes, gap / 100), width / 100)
    frontage, crossing = np.zeros((2, len(shapes), len(shapes)))
    # Walk straight out from each step of border until the first area is met.
    for distance in np.linspace(0, gap, 26)[1:]:
        walkers = shapely.STRtree(shapely.points(start + distance * outward))
        met, walker = walkers.query(shapes, predicate="contains")
        np.add.at(frontage, (owner[walker], met), length[walker])
        np.add.at(crossing, (owner[walker], met), length[walker] * distance)
        owner, start, outward, length = (
            np.delete(array, walker, axis=0) for array in (owner, start, outward, length)
        )
    faces = frontage**2 > crossing  # the frontage exceeds the mean distance walked
    neighbours = faces & faces.T & ~np.eye(len(shapes), dtype=bool)

    labels = boundaries.index if areas is None else [str(np.asarray(area)) for area in areas]
    index = pd.Index(labels, name="area")
    table = pd.DataFrame(neighbours.astype(int), index=boundaries.index, columns=boundaries.index)
    return table.reindex(index=index, columns=index, fill_value=0)


def _border_steps(shapes: np.ndarray, step: float) -> tuple[np.ndarray, ...]:
    """Cut all borders into short steps: each one's area, midpoint, outward direction and length."""
    shapes = shapely.orient_polygons(shapely.segmentize(shapes, step))  # the inside is on the left
    pieces, area = shapely.get_parts(shapes, return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    along = np.diff(xy, axis=0)
    length = np.hypot(*along.T)
    real = (ring[1:] == ring[:-1]) & (length > 0)
    along, length = along[real], length[real]
    outward = along[:, ::-1] * [1, -1] / length[:, None]
    return area[piece[ring[1:][real]]], xy[:-1][real] + along / 2, outward, length
