"""The built-in cases, one to a file, whose name they bear. Each defines `case`.

`case` is a `Case`, or a function that returns one, whose keyword arguments are its parameters.
"""

from ttswe.problem.builtin import hump, inertia_gravity, jet, kelvin, manufactured, tide

CASES = {
    module.__name__.rpartition(".")[2].replace("_", "-"): module.case
    for module in (kelvin, inertia_gravity, tide, manufactured, jet, hump)
}
