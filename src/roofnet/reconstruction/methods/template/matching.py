"""Choosing the template that matches a roof, and making a `Roof` of it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.distance import mean_loss, nearest_triangles
from roofnet.geometry.grid import bare_places, cell_leaders
from roofnet.geometry.planes import facing_axis
from roofnet.geometry.tops import tops_at
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import SAME_PLACE, Plane, Roof, subdivision
from roofnet.reconstruction.cost import UNSEEN, Cost
from roofnet.reconstruction.methods.template.declaration import Template
from roofnet.reconstruction.methods.template.fitting import Placed, Target, fit, made_planar
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.methods.template.placing import orientations, placer_of
from roofnet.reconstruction.methods.template.uncertainty import standard_errors
from roofnet.reconstruction.planes.moments import fit_planes, moments_of
from roofnet.settings import Settings

# The points on which placements compete: enough for a mansard's steep faces. The winner gets twice as many.
SAMPLE = 250
# The placements that are matched a second time. The best third of them may be fitted.
_MATCHED = 12


def template_roofs(
    cloud: BuildingCloud,
    labels: Ints,
    cost: Cost,
    settings: Settings,
    to_beat: float = math.inf,
    least_misfit: float = 0,
) -> Iterator[Roof]:
    """The best first. `labels` give the detected planes, and `least_misfit` is that of any roof on them.

    A fit moves eaves and gains little misfit, so a placement that costs over `to_beat` is skipped.
    """
    known = load_templates(settings.templates).values()
    templates = [template for template in known if least_misfit + _penalty(template, cost) < to_beat]
    if not (placements := _placements(cloud, labels, cost, templates)[: _MATCHED // 3]):
        return
    most = min(to_beat, placements[0][0] + cost.prior(0))
    rough = target_of(cloud, SAMPLE)
    fits = [fit(placed, rough, 3 * cost.scale) for placed_cost, placed in placements if placed_cost < most]
    points = cloud.roof_points[: 4 * SAMPLE]
    fits = [
        placed
        for placed in fits
        if _cost(placed, placed.to_local(points), cost.scale, cloud, cost) < to_beat + 2 * cost.prior(0)
    ]
    for placed in best_first(fits, cloud, cost)[:2]:
        if roof := finish_roof(placed, cloud, cost, settings):
            yield roof


def _cost(placed: Placed, points: Floats, scale: float, cloud: BuildingCloud, cost: Cost) -> float:
    """From a sample of the roof points in the placement's frame."""
    misfit = mean_loss(nearest_triangles(points, placed.vertices, placed.template.triangles)[0], scale)
    area = len(cloud.roof_points) * cost.area_per_point
    return misfit * area + _penalty(placed.template, cost)


def _penalty(template: Template, cost: Cost) -> float:
    return cost.of_counts(len(template.faces), len(template.example))


def best_first(fits: list[Placed], cloud: BuildingCloud, cost: Cost) -> list[Placed]:
    """By their cost. Among templates, each freedom is counted as a corner is."""

    def score(placed: Placed) -> float:
        corners = placed.corners()
        places, each = bare_places(corners, cloud.roof_points, cloud.spacing)
        # A mirror image winds the other way.
        upward = placed.triangles[:, ::-1].copy() if placed.is_mirrored else placed.triangles
        return (
            _cost(placed, placed.to_local(cloud.roof_points[: 4 * SAMPLE]), cloud.tolerance, cloud, cost)
            + UNSEEN * each * int(np.count_nonzero(tops_at(places, corners, upward)[1] >= 0))
            + cost.corner * len(placed.template.basis.T)
        )

    return sorted(fits, key=score) if len(fits) > 1 else fits


def target_of(cloud: BuildingCloud, count: int, *, is_exact: bool = False) -> Target:
    """One point to a square, since an even spread tells the edges better than a random one."""
    rows, density = np.flatnonzero(cloud.is_roof), cloud.density
    if len(rows) > count:
        density *= count / len(rows)
        rows = rows[cell_leaders(cloud.principal_points, rows, density**-0.5, np.inf)[rows] == rows]
    return Target(cloud.points.take(rows, axis=0), density, cloud.noise, is_exact)


def finish_roof(placed: Placed, cloud: BuildingCloud, cost: Cost, settings: Settings) -> Roof | None:
    """The last fit, on more points, as a roof. None if its faces have crossed."""
    target = target_of(cloud, 2 * SAMPLE, is_exact=settings.exact_coverage)
    if (planar := made_planar(fit(placed, target, cost.scale + cloud.tolerance))) is None:
        return None
    template, values = planar.template, np.append(planar.vertices, 1)
    parameters: dict[str, str | float] = {"template": template.name}
    parameters |= {name: float(row @ values) for name, row in template.parameters.items()}
    parameters["orientation"] = -math.degrees(planar.angle) % 360
    return _roof(planar.corners(), template, parameters | standard_errors(planar, target.points, cloud))


def _roof(corners: Floats, template: Template, parameters: Mapping[str, str | float]) -> Roof | None:
    plans = np.array([shapely.Polygon(corners[list(face), :2]) for face in template.faces])
    if not shapely.is_valid(plans).all():
        return None
    # At an upright gablet, one face has a vertex in the middle of another's edge.
    plans = shapely.snap(plans, shapely.multipoints(corners[:, :2]), SAME_PLACE)
    planes = [Plane.through(corners[list(face)]) for face in template.faces]
    return Roof(*subdivision(list(plans), planes), template.shape, "template", parameters)


def roof_sample(cloud: BuildingCloud, labels: Ints) -> tuple[Floats, Floats]:
    """Some roof points and their normals: those of their planes, where planes were found."""
    rows = np.flatnonzero(cloud.is_roof)[:SAMPLE]
    planes = fit_planes(moments_of(cloud.points, labels, max(labels.max() + 1, 1)))
    return cloud.points[rows], np.where(
        labels[rows, None] >= 0, planes[labels[rows], :3], cloud.normals[rows]
    )


def _placements(
    cloud: BuildingCloud, labels: Ints, cost: Cost, templates: Iterable[Template]
) -> list[tuple[float, Placed]]:
    """With their costs, the best first. All are matched to the points once, and the likely ones again."""
    points, normals = roof_sample(cloud, labels)
    axis, _ = facing_axis(normals, normals[:, 2].copy())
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
        matched = Placed(template, placer.match(start, local, facing, trusts), *view)
        return _cost(matched, local, 2 * cost.scale, cloud, cost), matched

    first: list[tuple[float, Placed]] = []
    least = math.inf
    for template in sorted(templates, key=lambda template: _penalty(template, cost)):
        if _penalty(template, cost) > least + cost.prior(0):  # None that costs so much more is fitted.
            break
        for quarter, is_mirrored in orientations(template):
            start = Placed(template, template.example, axis + quarter * math.pi / 2, is_mirrored)
            first.append(match(start, is_first=True))
            least = min(least, first[-1][0])
    likely = sorted(first, key=itemgetter(0))[:_MATCHED]
    return sorted((match(placed, is_first=False) for _, placed in likely), key=itemgetter(0))
