"""The names of roof shapes, and their codes in CityGML."""

ROOF_TYPE_CODE_SPACE = "http://www.sig3d.org/codelists/standard/building/2.0/_AbstractBuilding_roofType.xml"
FUNCTION_CODE_SPACE = "http://www.sig3d.org/codelists/standard/building/2.0/BuildingInstallation_function.xml"

COMPOUND = "compound"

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

# What the simulator makes. The network also tells two shapes that only templates draw.
SHAPES = ("flat", "shed", "gable", "hip", "pyramid", "tent", "dome", "hangar", COMPOUND)
NETWORK_SHAPES = (*SHAPES, "half_hip", "mansard")
CURVED = ("tent", "dome", "hangar")


def shape_of_code(code: str | None) -> str | None:
    return next((shape for shape, known in ROOF_TYPE_CODES.items() if known == code), None)
