"""The names of roof shapes, and their codes in CityGML."""

# The address of the SIG3D list from which the codes of roof types come.
ROOF_TYPE_CODE_SPACE = "http://www.sig3d.org/codelists/standard/building/2.0/_AbstractBuilding_roofType.xml"
# The address of the SIG3D list from which the codes of installations' functions come.
FUNCTION_CODE_SPACE = "http://www.sig3d.org/codelists/standard/building/2.0/BuildingInstallation_function.xml"

# The name for any roof that is none of the simple shapes.
COMPOUND = "compound"

# The SIG3D code of each roof shape.
ROOF_TYPE_CODES = {
    "flat": "1000",
    "shed": "1010",
    "gable": "1030",
    "hip": "1040",
    "half_hip": "1050",
    "mansard": "1060",
    "pyramid": "1070",
    "tent": "1080",
    "dome": "1090",
    "hangar": "1110",
    COMPOUND: "1130",
}

# The shapes that the simulator makes.
SHAPES = ("flat", "shed", "gable", "hip", "pyramid", "tent", "dome", "hangar", COMPOUND)
# The shapes that the network tells apart. Only templates draw a mansard.
NETWORK_SHAPES = (*SHAPES, "half_hip", "mansard")
# The shapes whose surfaces are curved.
CURVED = ("tent", "dome", "hangar")


def shape_of_code(code: str | None) -> str | None:
    """Return the name of the roof shape that has this SIG3D code, or None if none has."""
    for shape, known_code in ROOF_TYPE_CODES.items():
        if known_code == code:
            return shape
    return None
