"""Textures as a CityGML appearance, which each building and each patch of terrain holds for itself."""

from collections import defaultdict
from collections.abc import Mapping

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.images import TEXTURE_DECIMALS, THEME, ImageFolder
from roofnet.model.texture import Atlas

# For each version, the form of an appearance, of a texture in it, of a target of that, and of a ring.
_FORMS = {
    "2.0": (
        "<app:appearance><app:Appearance><app:theme>{theme}</app:theme>{}</app:Appearance></app:appearance>",
        "<app:surfaceDataMember>{}</app:surfaceDataMember>",
        '\n<app:target uri="#{}"><app:TexCoordList>{}</app:TexCoordList></app:target>',
        '<app:textureCoordinates ring="#{}">{}</app:textureCoordinates>',
    ),
    "3.0": (
        "<appearance><app:Appearance><app:theme>{theme}</app:theme>{}</app:Appearance></appearance>",
        "<app:surfaceData>{}</app:surfaceData>",
        "\n<app:textureParameterization><app:TextureAssociation><app:target>#{}</app:target>"
        "<app:textureParameterization><app:TexCoordList>{}</app:TexCoordList></app:textureParameterization>"
        "</app:TextureAssociation></app:textureParameterization>",
        "<app:textureCoordinates>{1}</app:textureCoordinates>",
    ),
}
_TEXTURE = (
    "<app:ParameterizedTexture><app:imageURI>{}</app:imageURI><app:mimeType>image/jpeg</app:mimeType>"
    "<app:textureType>specific</app:textureType><app:wrapMode>clamp</app:wrapMode>{}</app:ParameterizedTexture>"
)


class Appearance:
    """The textures of the city object that is being written, in CityGML of a `version`."""

    def __init__(self, version: str, images: ImageFolder) -> None:
        self._version = version
        self._images = images
        self._targets: dict[int, list[str]] = defaultdict(list)

    def add(self, atlas: Atlas, surface: str, rings: Mapping[str, Floats]) -> None:
        """Note the texture of the surface with an id. `rings` has the (n, 2) u and v of each ring, by id."""
        _, _, target_form, ring_form = _FORMS[self._version]
        lists = [ring_form.format(name, _closed(coordinates)) for name, coordinates in rings.items()]
        if self._version == "3.0":
            lists += [f"<app:ring>#{name}</app:ring>" for name in rings]
        self._targets[self._images.number_of(atlas)].append(target_form.format(surface, "".join(lists)))

    def take(self) -> str:
        """Return the element with all that was noted since the last call, or nothing if that is nothing."""
        whole_form, member_form, _, _ = _FORMS[self._version]
        members = [
            member_form.format(_TEXTURE.format(self._images.address(number), "".join(targets)))
            for number, targets in self._targets.items()
        ]
        self._targets.clear()
        return whole_form.format("".join(members), theme=THEME) if members else ""


def _closed(coordinates: Floats) -> str:
    """Return the texture coordinates of an open ring as text, closed by its first corner."""
    values = coordinates.ravel().tolist()
    return " ".join(f"{value:.{TEXTURE_DECIMALS}f}" for value in values + values[:2])
