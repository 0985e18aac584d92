"""Private. Roofs as templates: meshes that are deformed onto the points within linear constraints."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.cloud import BuildingCloud
from roofnet.geometry.distance import closest_points
from roofnet.geometry.outline import tightest_angle
from roofnet.geometry.planes import facing_axis
from roofnet.methods.footprint import over_footprint
from roofnet.methods.planes.moments import fitted, moments_of
from roofnet.methods.template.declaration import Template
from roofnet.methods.template.fitting import Placed, Target, fit, made_planar
from roofnet.methods.template.library import load_templates
from roofnet.methods.template.placing import facing_classes, orientations, placer_of
from roofnet.roof import Plane, Roof, subdivision
from roofnet.settings import Settings

_SCREENED_POINTS = 250
_FITTED_POINTS = 700
# In metres: how far off a point may be while placements are ranked, and while the best are first fitted.
_PLACING_REACH = 0.6
_FIRST_REACH = 1.0
# So many placements are fitted, unless they miss this much more of the points than the best.
_TRIED = 5
_HOPELESS = 0.12
_FREEDOM_PRICE = 0.002


def template_roofs(
    cloud: BuildingCloud, labels: Ints, settings: Settings, most_misfit: float = 1
) -> Iterator[Roof]:
    """The best first. `labels` give the detected planes. Placements that miss a greater share are skipped."""
    placements = sorted(
        _placements(cloud, labels, load_templates(settings.templates).values()), key=lambda own: own[0]
    )
    limit = min(most_misfit, placements[0][0] + _HOPELESS) if placements else 0
    rough = target_of(cloud, _SCREENED_POINTS, settings)
    fits = [
        fit(placed, rough, max(_FIRST_REACH, 3 * cloud.tolerance))
        for misfit, placed in placements[:_TRIED]
        if misfit <= limit
    ]
    fits = [
        fit(placed, rough, 2.5 * cloud.tolerance)
        for placed, energy in fits
        if energy < min(own for _, own in fits) + _HOPELESS
    ]
    for placed, _ in sorted(fits, key=lambda own: own[1] + _FREEDOM_PRICE * own[0].template.basis.shape[1])[
        :2
    ]:
        if roof := finished_roof(placed, cloud, settings):
            yield roof


def target_of(cloud: BuildingCloud, count: int, settings: Settings) -> Target:
    """One point to a square, since an even spread tells the edges better than a random one."""
    points = cloud.points[cloud.random().permutation(np.flatnonzero(cloud.is_roof))]
    density = cloud.density
    if len(points) > 1.3 * count:
        density *= count / len(points)
        cells = np.floor(points[:, :2] * density**0.5).astype(np.int64)
        points = points[np.unique((cells[:, 0] << 32) + cells[:, 1], return_index=True)[1]]
    return Target(points, density, cloud.noise, settings.exact_coverage)


def finished_roof(placed: Placed, cloud: BuildingCloud, settings: Settings) -> Roof | None:
    """The last fit, on more points, as a roof. None if its faces have crossed."""
    planar = made_planar(fit(placed, target_of(cloud, _FITTED_POINTS, settings), 2.5 * cloud.tolerance)[0])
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
    roof = Roof(*subdivision(list(plans), planes), template.shape, "template", parameters)
    return over_footprint(roof, cloud.footprint) if cloud.footprint else roof


def roof_sample(cloud: BuildingCloud, labels: Ints) -> tuple[Floats, Floats]:
    """Some roof points and their normals: those of their planes, where planes were found."""
    rows = cloud.random().permutation(np.flatnonzero(cloud.is_roof))[:_SCREENED_POINTS]
    planes = fitted(moments_of(cloud.points, labels, max(labels.max() + 1, 1)))
    return cloud.points[rows], np.where(
        labels[rows, None] >= 0, planes[labels[rows], :3], cloud.normals[rows]
    )


def _placements(
    cloud: BuildingCloud, labels: Ints, templates: Iterable[Template]
) -> Iterator[tuple[float, Placed]]:
    points, normals = roof_sample(cloud, labels)
    axis, agreement = facing_axis(normals, normals[:, 2])
    axis = axis if agreement > 0.3 else tightest_angle(points)
    views = {}
    for template in templates:
        placer = placer_of(template)
        for quarter, is_mirrored in orientations(template):
            frame = Placed(template, template.example, axis + quarter * math.pi / 2, is_mirrored)
            if (quarter, is_mirrored) not in views:
                own, classes = frame.to_own(points), facing_classes(frame.to_own(normals))
                views[quarter, is_mirrored] = own, classes, own.min(axis=0), own.max(axis=0)
            own, classes, low, high = views[quarter, is_mirrored]
            vertices = placer.placed(own, classes, low, high)
            squared = closest_points(own, vertices, template.triangles)[0]
            misfit = float((squared / (squared + _PLACING_REACH**2)).sum()) / len(own)
            yield misfit + _FREEDOM_PRICE * template.basis.shape[1], replace(frame, vertices=vertices)
