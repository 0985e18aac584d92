"""Choosing the template that matches a roof, and making a `Roof` of it."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.geometry.distance import mean_loss, nearest_triangles
from roofnet.geometry.grid import cell_leaders
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.outline import tightest_angle
from roofnet.geometry.planes import facing_axis
from roofnet.methods.template.coverage import even_samples
from roofnet.methods.template.declaration import Template
from roofnet.methods.template.fitting import Placed, Target, fit, made_planar
from roofnet.methods.template.library import load_templates
from roofnet.methods.template.placing import orientations, placer_of
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.planes.moments import fit_planes, moments_of
from roofnet.selection.cost import Cost
from roofnet.settings import Settings

_SCREENED_POINTS = 250
_FITTED_POINTS = 500
# In metres: how far off a point may be while placements are ranked, and while the best are first fitted.
_PLACING_CUTOFF = 0.4
_FIRST_CUTOFF = 0.7
# So many placements are matched again, and so many fitted unless they miss this much more than the best.
_MATCHED, _TRIED = 12, 4
_HOPELESS = 0.05
_FREEDOM_PENALTY = 0.003


def template_roofs(
    cloud: BuildingCloud, labels: Ints, cost: Cost, settings: Settings, to_beat: float = math.inf
) -> Iterator[Roof]:
    """The best first. `labels` give the detected planes. Placements far from `to_beat` are skipped."""
    placements = _placements(cloud, labels, load_templates(settings.templates).values())
    likely = [rated for rated in placements[:_TRIED] if _cost(rated) <= _cost(placements[0]) + _HOPELESS]
    rough = target_of(cloud, _SCREENED_POINTS)
    cutoff = max(_FIRST_CUTOFF, 3 * cloud.tolerance)
    area = len(cloud.roof_points) * cost.area_per_point
    fits = [
        fit(placed, rough, cutoff)
        for misfit, placed in likely
        if misfit * area + cost.of_counts(len(placed.template.faces), len(placed.vertices)) < to_beat
    ]
    for placed in best_first(fits, cloud)[:2]:
        if roof := finish_roof(placed, cloud, settings):
            yield roof


def _cost(rated: tuple[float, Placed]) -> float:
    misfit, placed = rated
    return misfit + _FREEDOM_PENALTY * int(placed.template.basis.shape[1])


def best_first(fits: list[Placed], cloud: BuildingCloud) -> list[Placed]:
    """By the points that they miss, their share over no points, and their freedoms."""

    def score(placed: Placed) -> float:
        local, mesh = placed.to_local(target.points), (placed.vertices, placed.triangles)
        squared, samples = nearest_triangles(local, *mesh)[0], even_samples(*mesh)
        corners = placed.vertices[placed.triangles].take(samples[:, 0].astype(int), axis=0)
        spots = np.einsum("sk,skx->sx", samples[:, 1:4], corners)
        distances = (
            np.linalg.norm(local[nearest_neighbours(local, spots, 1)[:, 0]] - spots, axis=1)
            * target.density**0.5
        )
        misfit = mean_loss(squared, cloud.tolerance) + 0.5 * np.mean(distances > 1.5)
        return _cost((float(misfit), placed))

    if len(fits) < 2:
        return fits
    target = target_of(cloud, _FITTED_POINTS)
    return sorted(fits, key=score)


def target_of(cloud: BuildingCloud, count: int, *, is_exact: bool = False) -> Target:
    """One point to a square, since an even spread tells the edges better than a random one."""
    rows, density = np.flatnonzero(cloud.is_roof), cloud.density
    if len(rows) > 1.3 * count:
        density *= count / len(rows)
        rows = rows[cell_leaders(cloud.principal_points, rows, density**-0.5, np.inf)[rows] == rows]
    return Target(cloud.points.take(rows, axis=0), density, cloud.noise, is_exact)


def finish_roof(placed: Placed, cloud: BuildingCloud, settings: Settings) -> Roof | None:
    """The last fit, on more points, as a roof. None if its faces have crossed."""
    planar = made_planar(
        fit(placed, target_of(cloud, _FITTED_POINTS, is_exact=settings.exact_coverage), 2.5 * cloud.tolerance)
    )
    if planar is None:
        return None
    template, corners = planar.template, planar.corners()
    plans = np.array([shapely.Polygon(corners[list(face), :2]) for face in template.faces])
    if not shapely.is_valid(plans).all():
        return None
    # At an upright gablet, one face has a vertex in the middle of another's edge.
    plans = shapely.snap(plans, shapely.multipoints(corners[:, :2]), 1e-5)
    planes = [Plane.through(corners[list(face)]) for face in template.faces]
    parameters: dict[str, str | float] = {"template": template.name}
    parameters |= {
        name: float(row @ np.append(planar.vertices, 1)) for name, row in template.parameters.items()
    }
    parameters["orientation"] = -math.degrees(planar.angle) % 360
    return Roof(*subdivision(list(plans), planes), template.shape, "template", parameters)


def roof_sample(cloud: BuildingCloud, labels: Ints) -> tuple[Floats, Floats]:
    """Some roof points and their normals: those of their planes, where planes were found."""
    rows = np.flatnonzero(cloud.is_roof)[:_SCREENED_POINTS]
    planes = fit_planes(moments_of(cloud.points, labels, max(labels.max() + 1, 1)))
    return cloud.points[rows], np.where(
        labels[rows, None] >= 0, planes[labels[rows], :3], cloud.normals[rows]
    )


def _placements(
    cloud: BuildingCloud, labels: Ints, templates: Iterable[Template]
) -> list[tuple[float, Placed]]:
    """With their misfits, the best first. All are matched to the points once, and the likely ones again."""
    points, normals = roof_sample(cloud, labels)
    axis, agreement = facing_axis(normals, normals[:, 2].copy())
    axis = axis if agreement > 0.3 else tightest_angle(points)
    views: dict[tuple[float, bool], tuple[Floats, Floats, Floats, Floats]] = {}

    def match(placed: Placed, *, is_first: bool) -> tuple[float, Placed]:
        template, placer, view = (
            placed.template,
            placer_of(placed.template),
            (placed.angle, placed.is_mirrored),
        )
        if view not in views:
            local = placed.to_local(points)
            views[view] = local, placed.to_local(normals), local.min(axis=0), local.max(axis=0)
        local, facing, low, high = views[view]
        start, trusts = (placer.stretch(low, high), [0.0]) if is_first else (placed.vertices, [1.0, 1.0])
        vertices = placer.match(start, local, facing, trusts)
        squared = nearest_triangles(local, vertices, template.triangles)[0]
        misfit = mean_loss(squared, _PLACING_CUTOFF)
        return misfit, Placed(template, vertices, *view)

    first = (
        match(Placed(template, template.example, axis + quarter * math.pi / 2, is_mirrored), is_first=True)
        for template in templates
        for quarter, is_mirrored in orientations(template)
    )
    likely = sorted(first, key=_cost)[:_MATCHED]
    return sorted((match(placed, is_first=False) for _, placed in likely), key=_cost)
