"""The solver's speed, memory and accuracy against their targets. Run it with nothing else running.

Parts share their runs, so one call with several parts is quicker than a call for each.
"""

from harness.measuring import main
from parts import accuracy, auto, formats, overheads, pyclaw_comparison, radial_dam_break

PARTS = [
    *(formats.flows, formats.pairs, formats.ranks, formats.huge_grid, formats.small_grids),
    *(formats.pair_errors, accuracy.orders, auto.auto, overheads.start_up),
]
LONGER = [
    *(formats.seamount, accuracy.hump_errors, overheads.baseline, overheads.memory),
    *(pyclaw_comparison.pyclaw_wave, pyclaw_comparison.pyclaw_dam_break),
    radial_dam_break.dam_break_order,
]

if __name__ == "__main__":
    main(__doc__, PARTS, LONGER)
