"""The built-in cases, one to a file, whose name they bear. Each defines `case`.

`case` is a `Case`, or a function that returns one, whose keyword arguments are its parameters.
"""

from ttswe.problem.builtin import (
    galewsky,
    hump,
    inertia_gravity,
    jet,
    kelvin,
    lauter,
    manufactured,
    tide,
    williamson_2,
    williamson_5,
    williamson_6,
)

_ON_A_PLANE = kelvin, inertia_gravity, tide, manufactured, jet, hump
_ON_THE_SPHERE = williamson_2, williamson_5, williamson_6, galewsky, lauter
CASES = {
    module.__name__.rpartition(".")[2].replace("_", "-"): module.case
    for module in (*_ON_A_PLANE, *_ON_THE_SPHERE)
}
