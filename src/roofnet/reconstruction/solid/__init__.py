"""Private. From a roof to a closed solid, and the checks of a solid's validity.

Start at `extrude.py`. It has `plan.py` put the roof on the output grid and repair it, and then adds the
walls and the floor. `overhang.py` builds level 2.3 and `lods.py` the roofs of the lower levels.
`validity.py` checks one shell, and `verdict.py` all the solids of a building.

A grid unit is `OUTPUT_PRECISION`, a millimetre. Solids are built in whole grid units, so that writing them
moves nothing.
"""
