"""Turning what was parsed from a file of any format into a `Building`, without losing any of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.polygons import polygon_distances, polygon_triangles
from roofnet.io.citymodels.catalogue import FACE_MEASURES, measured_height
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.citymodels.levels import roofnet_lod
from roofnet.io.citymodels.parsed import ParsedBuilding, ParsedFeature, ParsedGeometry, ParsedPolygon
from roofnet.io.citymodels.stored import StoredBuilding, kinds_by_geometry
from roofnet.model.building import Attribute, Building, Installation, InstallationKind
from roofnet.model.face import Face, StoredAs, Surface, metres_per_degree
from roofnet.model.shell import Polygon, Shell

# The kind of face for each type of semantic surface that has one.
_SURFACES: dict[object, Surface] = {kind: kind for kind in get_args(Surface)}
_INSTALLATION_KINDS: dict[object, InstallationKind] = {kind: kind for kind in get_args(InstallationKind)}
# The levels that can be a building's `lod`, the preferred one first.
_MAIN_LODS = ("2.3", "2.2", "3", "4")
# A polygon that lies within this distance of others repeats them, in metres.
_SAME_SURFACE = 0.01
# What stands for the row of a polygon that others cover, in other pieces.
_CUT_OTHERWISE = -1

_FacesByLod = dict[str, tuple[Face, ...]]


def assemble(parsed: ParsedBuilding, frame: FileFrame) -> StoredBuilding:
    """Return a parsed building as roofnet holds one. Its `warning` says what had to be left out."""
    assembler = _Assembler(parsed, frame)
    building = assembler.building(parsed.feature, str(parsed.feature.name))
    building = assembler.without_derived_attributes(building)
    fault = _describe_faults(parsed.faults) if parsed.faults else None
    if fault:
        building = _with_warning(building, fault)
    shells = [assembler.shell(shell) for shell in parsed.shells]
    name = str(parsed.feature.name)
    return StoredBuilding(building, _roof_type(parsed.feature), shells, parsed.wireframe, fault, frame, name)


def _describe_faults(faults: Sequence[str]) -> str:
    """Return a phrase that counts the faults and names the first."""
    count = "an element" if len(faults) == 1 else f"{len(faults)} elements"
    return f"{count} could not be read: {faults[0]}"


def _with_warning(building: Building, warning: str) -> Building:
    """Return the building with a `warning`, after any that it has."""
    if "warning" in building.attributes:
        warning = f"{building.attributes['warning']}; {warning}"
    return replace(building, attributes={**building.attributes, "warning": warning})


def _roof_type(feature: ParsedFeature) -> str | None:
    """Return the roof type of a building, or else that of the first of its parts that has one."""
    if "roofType" in feature.attributes:
        return str(feature.attributes["roofType"])
    return next(filter(None, map(_roof_type, feature.parts)), None)


class _Assembler:
    """The making of one building's faces, installations and parts."""

    def __init__(self, parsed: ParsedBuilding, frame: FileFrame) -> None:
        self._header = parsed.header
        self._frame = frame
        self._given_names = parsed.header.extras.get("givenAttributes", "").split()
        rings = [ring for polygon in parsed.feature.all_polygons() for ring in polygon.rings]
        heights = np.concatenate([np.empty((0, 3)), *rings])[:, 2]
        is_missing = np.isnan(heights)
        self._has_2d_geometry = bool(is_missing.any())
        self._floor = 0.0 if is_missing.all() else float(np.nanmin(heights))
        self._latitude = float(self._placed_ring(rings[0])[0, 1]) if rings else 0.0

    def building(self, feature: ParsedFeature, name: str) -> Building:
        """Return a building or a part of one. Parts of parts become parts of the whole."""
        levels = self._levels(feature)
        installed = [(child, self._levels(child)) for child in feature.installations]
        main_name = _main_level(levels, [child_levels for _, child_levels in installed])
        lod = "2.2" if main_name is None else roofnet_lod(main_name)
        installations = []
        for child, child_levels in installed:
            faces = child_levels.pop(_finest(child_levels, lod), ())
            if faces:
                kind = _INSTALLATION_KINDS.get(child.attributes.get("installation_type"), "other")
                installations.append(self._installation(kind, faces, child.attributes))
            # An installation has one level, so its faces at any other join its owner's.
            for level_name, other_faces in child_levels.items():
                levels[level_name] = levels.get(level_name, ()) + tuple(map(_outside_solid, other_faces))

        faces = levels.pop(_finest(levels, lod), ())
        lower_lods = {}
        for lower in ("0", "1.2", "1.3", "2.2"):
            if lower != lod and (level_name := _finest(levels, lower)):
                lower_lods[lower] = levels.pop(level_name)
        parts = []
        for child in feature.parts:
            part = self.building(child, name if child.name is None else child.name)
            parts += [replace(part, parts=()), *part.parts]

        building = Building(
            faces, feature.attributes, self._frame.crs, tuple(installations), tuple(parts), lower_lods, lod
        )
        building = _with_first_part_as_body(replace(building, _other_lods=levels), name)
        status = "ok" if building._all_faces else "failed"
        return replace(building, attributes={"source_id": name, "status": status, **building.attributes})

    def _installation(
        self, kind: InstallationKind, faces: tuple[Face, ...], attributes: Mapping[str, Attribute]
    ) -> Installation:
        """Return an installation, without the `function` that roofnet wrote for one of its own."""
        own = {name: value for name, value in attributes.items() if name != "function"}
        installation = Installation(kind, faces, own)
        if "installation_type" in own and attributes.get("function") == installation.function:
            return installation
        return Installation(kind, faces, attributes)

    def without_derived_attributes(self, building: Building) -> Building:
        """Return a building without the height and roof type that roofnet's writers derive from the rest."""
        attributes = dict(building.attributes)
        if self._is_derived("measuredHeight") and "measuredHeight" in attributes:
            height = measured_height(building)
            given = attributes["measuredHeight"]
            # Coordinates are rounded after the height is taken.
            if height is not None and not isinstance(given, str) and abs(given - height) < 0.0015:
                del attributes["measuredHeight"]
        if self._is_derived("roofType") and "roof_shape" in attributes:
            attributes.pop("roofType", None)
        parts = tuple(map(self.without_derived_attributes, building.parts))
        return replace(building, attributes=attributes, parts=parts)

    def _is_derived(self, name: str) -> bool:
        """Tell whether this file has the attribute from roofnet's writer, and not from the buildings."""
        return self._header.is_by_roofnet and name not in self._given_names

    def _levels(self, feature: ParsedFeature) -> _FacesByLod:
        """Return a feature's faces at each level that has any, by the file's name for the level."""
        by_lod = defaultdict(list)
        for geometry in feature.geometries:
            if geometry.polygons:
                by_lod[geometry.lod].append(geometry)
        return {lod: self._faces(lod, self._merged(geometries)) for lod, geometries in by_lod.items()}

    def _merged(self, geometries: Sequence[ParsedGeometry]) -> list[tuple[ParsedPolygon, bool]]:
        """Return the polygons of several geometries at one level, each once, and whether it is in the solid.

        Files give the same surface as a solid, as semantic surfaces and as a set of polygons, by links or
        by copies, and any of them may hold polygons that the others lack.
        """
        first, *others = geometries
        polygons = list(first.polygons)
        solids = [set(range(len(polygons)))] if first.is_solid else []
        for geometry in others:
            rows, unmatched = _match(geometry.polygons, polygons)
            for polygon, is_covered in zip(unmatched, self._covered(unmatched, polygons), strict=True):
                if is_covered:
                    rows.add(_CUT_OTHERWISE)
                else:
                    rows.add(len(polygons))
                    polygons.append(polygon)
            if geometry.is_solid:
                solids.append(rows)
        # A level has one solid. One that is cut up otherwise than its surfaces cannot be made of them.
        solid = solids[0] if solids and _CUT_OTHERWISE not in solids[0] else set()
        return [(polygon, row in solid) for row, polygon in enumerate(polygons)]

    def _covered(self, polygons: Sequence[ParsedPolygon], others: Sequence[ParsedPolygon]) -> Mask:
        """Tell for each polygon whether the middles of all its triangles lie on the other polygons."""
        if not polygons or self._header.is_by_roofnet:  # Roofnet repeats a polygon only exactly.
            return np.zeros(len(polygons), bool)
        in_metres = [self._in_metres(polygon.rings) for polygon in polygons]
        origin = in_metres[0][0][0]
        vertices, triangles, owners = polygon_triangles(in_metres, origin)
        middles = vertices[triangles].mean(axis=1) + origin
        distances = polygon_distances(middles, [self._in_metres(other.rings) for other in others])
        triangle_counts = np.bincount(owners, minlength=len(polygons))
        covered_counts = np.bincount(owners[distances < _SAME_SURFACE], minlength=len(polygons))
        return np.asarray((covered_counts == triangle_counts) & (triangle_counts > 0))

    def _faces(self, lod: str, polygons: Sequence[tuple[ParsedPolygon, bool]]) -> tuple[Face, ...]:
        """Return the polygons of one level as faces.

        One whose semantics are missing, or are not a kind of `Face`, takes the kind that its geometry
        suggests, and keeps the file's name for it in `surface_type`.
        """
        faces = []
        for polygon, is_in_solid in polygons:
            attributes = {
                name: value
                for name, value in polygon.attributes.items()
                if not (name in FACE_MEASURES and self._is_derived(name))
            }
            if polygon.surface_type is not None and polygon.surface_type not in _SURFACES:
                attributes["surface_type"] = polygon.surface_type
            kind = _SURFACES.get(polygon.surface_type, "GroundSurface")
            stored_as = StoredAs(lod, is_in_solid, self._frame.is_in_degrees)
            faces.append(Face(kind, self._placed(polygon.rings), self._frame.units, attributes, stored_as))
        is_named = [polygon.surface_type in _SURFACES for polygon, _ in polygons]
        if lod.startswith("0") or all(is_named):
            return tuple(faces)
        return tuple(
            face if has_name else replace(face, kind=kind)
            for face, has_name, kind in zip(faces, is_named, kinds_by_geometry(faces), strict=True)
        )

    def shell(self, shell: Shell) -> Shell:
        """Return a shell as it is validated: with east first, and in metres if it is in degrees."""
        convert = self._in_metres if self._frame.is_in_degrees else self._placed
        polygons = [convert(polygon) for polygon in shell.polygons]
        return replace(shell, polygons=polygons)

    def _placed(self, polygon: Polygon) -> Polygon:
        """Return a polygon with east first. One without heights is laid at the building's lowest corner."""
        return tuple(map(self._placed_ring, polygon))

    def _placed_ring(self, ring: Floats) -> Floats:
        """Return one ring as `_placed` does."""
        if self._frame.is_north_first:
            ring = np.ascontiguousarray(ring[:, [1, 0, 2]])
        if self._has_2d_geometry or len(ring) < 3:
            ring = np.nan_to_num(ring, nan=self._floor)
        return ring

    def _in_metres(self, polygon: Polygon) -> Polygon:
        """Return a polygon placed, and scaled to metres as they are at this building."""
        factors = self._frame.units.factors
        if self._frame.is_in_degrees:
            factors = (*metres_per_degree(self._latitude), self._frame.units.up)
        return tuple(ring * factors for ring in self._placed(polygon))


def _match(
    polygons: Sequence[ParsedPolygon], earlier: Sequence[ParsedPolygon]
) -> tuple[set[int], list[ParsedPolygon]]:
    """Return the rows of the earlier polygons that are repeated, and the polygons that repeat none."""
    # A link gives the very same rings, which spares comparing the corners.
    by_identity = {id(polygon.rings): row for row, polygon in enumerate(earlier)}
    by_corners: dict[frozenset[bytes], int] = {}
    rows = set()
    unmatched = []
    for polygon in polygons:
        row = by_identity.get(id(polygon.rings))
        if row is None:
            if not by_corners:
                by_corners = {_corner_set(other): number for number, other in enumerate(earlier)}
            row = by_corners.get(_corner_set(polygon))
        if row is None:
            unmatched.append(polygon)
        else:
            rows.add(row)
    return rows, unmatched


def _corner_set(polygon: ParsedPolygon) -> frozenset[bytes]:
    """Return the corners of a polygon's outer ring, regardless of where it starts and which way it runs."""
    return frozenset(corner.tobytes() for corner in polygon.rings[0])


def _outside_solid(face: Face) -> Face:
    """Return a face that was read, marked as no part of its level's solid."""
    assert face._stored_as is not None
    return replace(face, _stored_as=face._stored_as._replace(is_in_solid=False))


def _finest(levels: _FacesByLod, lod: str) -> str:
    """Return the name of the finest of a file's levels that count as roofnet's `lod`, or "" if none does."""
    return max((name for name in levels if roofnet_lod(name) == lod), default="")


def _main_level(levels: _FacesByLod, installed: Sequence[_FacesByLod]) -> str | None:
    """Return the name of the level that becomes `faces`: the building's own, or else an installation's."""
    for candidates in (levels, *installed):
        for lod in _MAIN_LODS:
            if name := _finest(candidates, lod):
                return name
    return None


def _with_first_part_as_body(building: Building, name: str) -> Building:
    """Make the first part the building's own body if only its parts have solids, as in roofnet's models.

    The building gains that part's attributes. One that the building has too gets the prefix `part_`, and so
    does the part's height if other parts may be higher.
    """
    has_body = any((building.faces, building._other_lods, building.lower_lods.keys() - {"0"}))
    bodies = [
        part for part in building.parts if part.faces or part.lower_lods.keys() - building.lower_lods.keys()
    ]
    if has_body or not bodies:
        return building
    first = bodies[0]
    others = [part for part in building.parts if part is not first]
    if building.installations and building.lod != first.lod:
        return building

    attributes = {"source_id": name, **building.attributes}
    for key, value in first.attributes.items():
        is_only_of_part = key == "measuredHeight" and len(others) > 0
        is_taken = attributes.get(key, value) != value
        if key == "status" and value == "ok":  # The file did not say this.
            continue
        attributes.setdefault(f"part_{key}" if is_only_of_part or is_taken else key, value)
    lower_lods = dict(first.lower_lods)
    if "0" in building.lower_lods:
        lower_lods["0"] = building.lower_lods["0"] + lower_lods.get("0", ())
    return replace(
        first,
        attributes=attributes,
        installations=building.installations + first.installations,
        parts=tuple(others),
        lower_lods=lower_lods,
    )
