"""The solver's speed, memory and accuracy against their targets. Run it with nothing else running.

Parts share their runs, so one call with several parts is quicker than a call for each.
"""

from harness.measuring import main
from parts import accuracy, auto, formats, overheads, pyclaw_comparison, radial_dam_break, release

PARTS = [
    *(release.release_coarse, release.release_rate, release.release_fine, release.release_memory),
    *(formats.flows, formats.seamount, formats.pairs, formats.ranks, formats.huge_grid),
    auto.auto,
    *(pyclaw_comparison.pyclaw_wave, pyclaw_comparison.pyclaw_dam_break),
    *(formats.pair_errors, formats.small_grids),
    *(accuracy.orders, accuracy.hump_errors, radial_dam_break.dam_break_order),
    *(overheads.baseline, overheads.memory, overheads.start_up),
]

if __name__ == "__main__":
    main(__doc__, PARTS)
