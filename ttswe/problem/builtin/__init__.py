"""The built-in cases, one to a file."""

from ttswe.problem.builtin import hump, inertia_gravity, jet, kelvin, manufactured, tide

CASES = {
    module.case.name: module.case
    for module in (kelvin, inertia_gravity, tide, manufactured, jet, hump)
}
