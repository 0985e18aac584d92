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

# The number of points on which placements compete: enough for a mansard's steep faces. The winner is fitted
# to twice as many.
PLACING_POINTS = 250
# The number of points on which fitted templates are compared.
_SCORED_POINTS = 4 * PLACING_POINTS
# The number of placements that are matched to the points a second time.
_REMATCHED_PLACEMENTS = 12
# The greatest number of placements that are fitted.
_FITTED_PLACEMENTS = 4


def template_roofs(
    cloud: BuildingCloud,
    labels: Ints,
    cost: Cost,
    settings: Settings,
    to_beat: float = math.inf,
    least_misfit: float = 0,
) -> Iterator[Roof]:
    """Yield the roofs of at most two templates that fit a cloud, the best first.

    Each template is placed in each of its orientations, and the best placements are fitted after Coiffier,
    Basselin, Ray and Sokolov (2021). `labels` give each point's detected plane, and `least_misfit` is the
    lowest misfit of any roof on those planes, in square metres. A fit moves eaves and gains little misfit,
    so a placement that is not well under `to_beat` is skipped, and there may be no roof at all.
    """
    known = load_templates(settings.templates).values()
    templates = [template for template in known if least_misfit + _penalty(template, cost) < to_beat]
    placements = _placements(cloud, labels, cost, templates)[:_FITTED_PLACEMENTS]
    if not placements:
        return
    lowest_cost, _ = placements[0]
    # Placements are scored at twice the loss's scale, which flatters them by well over a face.
    highest_cost = min(to_beat - cost.face, lowest_cost + cost.prior(0))
    target = target_of(cloud, PLACING_POINTS)
    points = cloud.roof_points[:_SCORED_POINTS]
    fits = []
    for placed_cost, placed in placements:
        if placed_cost < highest_cost:
            fitted = fit(placed, target, 3 * cost.scale)
            fitted_cost = _rough_cost(fitted, fitted.to_local(points), cost.scale, cloud, cost)
            # One that costs a little more than the winner still names it, and the last fit may gain a face.
            if fitted_cost < to_beat + cost.prior(0) + cost.face:
                fits.append(fitted)
    for fitted in best_first(fits, cloud, cost)[:2]:
        roof = finish_roof(fitted, cloud, cost, settings)
        if roof:
            yield roof


def _rough_cost(placed: Placed, points: Floats, scale: float, cloud: BuildingCloud, cost: Cost) -> float:
    """Estimate a placement's misfit and penalty in square metres, with the loss at `scale` metres.

    `points` are a fair sample of the roof points, in the placement's frame.
    """
    squared, _ = nearest_triangles(points, placed.vertices, placed.template.triangles)
    area = len(cloud.roof_points) * cost.area_per_point
    return mean_loss(squared, scale) * area + _penalty(placed.template, cost)


def _penalty(template: Template, cost: Cost) -> float:
    """Return the penalty for a template's faces and corners, in square metres."""
    return cost.of_counts(len(template.faces), len(template.example))


def best_first(fits: list[Placed], cloud: BuildingCloud, cost: Cost) -> list[Placed]:
    """Sort fitted templates by their rough cost, with their bare roof, and a corner for each freedom."""
    if len(fits) < 2:
        return fits

    def score(placed: Placed) -> float:
        corners = placed.corners()
        places, cell_area = bare_places(corners, cloud.roof_points, cloud.spacing)
        # A mirror image winds the other way.
        upward = placed.triangles[:, ::-1].copy() if placed.is_mirrored else placed.triangles
        _, triangles = tops_at(places, corners, upward)
        bare_cost = UNSEEN * cell_area * int(np.count_nonzero(triangles >= 0))
        points = placed.to_local(cloud.roof_points[:_SCORED_POINTS])
        freedoms: int = placed.template.basis.shape[1]
        return _rough_cost(placed, points, cloud.tolerance, cloud, cost) + bare_cost + cost.corner * freedoms

    return sorted(fits, key=score)


def target_of(cloud: BuildingCloud, count: int, *, is_exact: bool = False) -> Target:
    """Return about `count` of the roof points, or all if they are fewer, for a template to be fitted to.

    One point is kept in each square of a grid, since an even spread tells the edges better than a random one.
    """
    rows = np.flatnonzero(cloud.is_roof)
    density = cloud.density
    if len(rows) > count:
        density *= count / len(rows)
        leaders = cell_leaders(cloud.principal_points, rows, density**-0.5, np.inf)
        rows = rows[leaders[rows] == rows]
    return Target(cloud.points.take(rows, axis=0), density, cloud.noise, is_exact)


def finish_roof(placed: Placed, cloud: BuildingCloud, cost: Cost, settings: Settings) -> Roof | None:
    """Fit a template a last time, to more points, and return it as a roof with its parameters.

    Return None if its faces cannot be made planar, or have crossed.
    """
    target = target_of(cloud, 2 * PLACING_POINTS, is_exact=settings.exact_coverage)
    planar = made_planar(fit(placed, target, cost.scale + cloud.tolerance))
    if planar is None:
        return None
    template = planar.template
    coordinates = np.append(planar.vertices, 1)
    parameters: dict[str, str | float] = {"template": template.name}
    parameters |= {name: float(row @ coordinates) for name, row in template.parameters.items()}
    parameters["orientation"] = -math.degrees(planar.angle) % 360
    parameters |= standard_errors(planar, target.points, cloud)
    return _roof(planar.corners(), template, parameters)


def _roof(corners: Floats, template: Template, parameters: Mapping[str, str | float]) -> Roof | None:
    """Return the roof of a template with these corners, or None if a face crosses itself in plan."""
    plans = np.array([shapely.Polygon(corners[list(face), :2]) for face in template.faces])
    if not shapely.is_valid(plans).all():
        return None
    # At an upright gablet, one face has a vertex in the middle of another's edge.
    plans = shapely.snap(plans, shapely.multipoints(corners[:, :2]), SAME_PLACE)
    planes = [Plane.through(corners[list(face)]) for face in template.faces]
    vertices, faces = subdivision(list(plans), planes)
    return Roof(vertices, faces, template.shape, "template", parameters)


def roof_sample(cloud: BuildingCloud, labels: Ints) -> tuple[Floats, Floats]:
    """Return a sample of the roof points and their normals. A point that `labels` gives a plane has its."""
    rows = np.flatnonzero(cloud.is_roof)[:PLACING_POINTS]
    planes = fit_planes(moments_of(cloud.points, labels, max(labels.max() + 1, 1)))
    normals = np.where(labels[rows, None] >= 0, planes[labels[rows], :3], cloud.normals[rows])
    return cloud.points[rows], normals


def _placements(
    cloud: BuildingCloud, labels: Ints, cost: Cost, templates: Iterable[Template]
) -> list[tuple[float, Placed]]:
    """Return the likely placements of the templates, each after its rough cost, the best first.

    Every orientation of each template is stretched over the points and matched to them once. The best of
    those are matched again.
    """
    points, normals = roof_sample(cloud, labels)
    axis, _ = facing_axis(normals, normals[:, 2].copy())
    # The points, their normals and the two corners of their box, by the angle and mirroring of a frame.
    views: dict[tuple[float, bool], tuple[Floats, Floats, Floats, Floats]] = {}

    def match(placed: Placed, *, is_first: bool) -> tuple[float, Placed]:
        """Move a placement onto the points, and return its rough cost with it."""
        frame = placed.angle, placed.is_mirrored
        if frame not in views:
            local = placed.to_local(points)
            views[frame] = local, placed.to_local(normals), local.min(axis=0), local.max(axis=0)
        local, local_normals, low, high = views[frame]
        placer = placer_of(placed.template)
        if is_first:
            vertices = placer.match(placer.stretch(low, high), local, local_normals, trusts=[0.0])
        else:
            vertices = placer.match(placed.vertices, local, local_normals, trusts=[1.0, 1.0])
        matched = Placed(placed.template, vertices, *frame)
        return _rough_cost(matched, local, 2 * cost.scale, cloud, cost), matched

    first_matches: list[tuple[float, Placed]] = []
    lowest_cost = math.inf
    for template in sorted(templates, key=lambda template: _penalty(template, cost)):
        if _penalty(template, cost) > lowest_cost + cost.prior(0):  # None that costs so much more is fitted.
            break
        for quarter, is_mirrored in orientations(template):
            start = Placed(template, template.example, axis + quarter * math.pi / 2, is_mirrored)
            matched_cost, matched = match(start, is_first=True)
            first_matches.append((matched_cost, matched))
            lowest_cost = min(lowest_cost, matched_cost)
    likely = sorted(first_matches, key=itemgetter(0))[:_REMATCHED_PLACEMENTS]
    second_matches = [match(placed, is_first=False) for _, placed in likely]
    return sorted(second_matches, key=itemgetter(0))
