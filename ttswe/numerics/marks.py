"""The passes that find which tiles need computing, and by which schemes.

Water rests if its flow, and every fall of its surface, is below the round-off of the greatest flow
in the grid. Leaving it out then changes no more than round-off does, in the mass as in any wave.
"""

from functools import cache, partial, reduce
from itertools import product

import numpy as np

from ttswe.arrays import EPSILON
from ttswe.numerics.finite_volume import MARGINS, ZONES, smooth_share
from ttswe.numerics.model import Model
from ttswe.numerics.passes import Constants, Pass, Read, even_margin, fields_of, numbered
from ttswe.numerics.rough_bed import DEPTH
from ttswe.numerics.shore import CROSS
from ttswe.numerics.stencils import Value

# The masks of tiles: those that are computed in this step, those that no longer are, those whose
# neighbourhood may change in it, and those in which the step's survey may find anything new.
MASKS = "awake", "dozing", "stirred", "surveyed", *ZONES
MARKS = 1 + len(ZONES)  # of a tile: its unrest, and whether it has any use for each zone's scheme
_OWN_ROUND_OFF = 4 * EPSILON  # of η: a level lake's cell averages differ by this much


@cache
def marks_pass(model: Model, forces_water: bool) -> Pass:
    """Return the pass that folds the marks of the cells. `forces_water` keeps all water awake."""
    formula = partial(_marks, model, forces_water)
    return Pass("result", MARKS, MARGINS, formula, folds=(np.maximum,) * MARKS)


def _marks(model: Model, forces_water: bool, read: Read, constants: Constants) -> list[Value]:
    def lacking(share: partial) -> Value:
        return 1.0 - reduce(np.minimum, (share(*at) for at in CROSS))

    is_open = read("open", 0, 0, 0) if model.dries else 1.0
    at_shore = lacking(partial(read, "open", 0)) if model.dries else 0.0
    zones = [0.0, is_open, at_shore, 0.0]
    if model.bed == "mixed":
        blended = lacking(partial(smooth_share, model, read))
        zones = [smooth_share(model, read, 0, 0), is_open * blended, at_shore, blended]
    return [_unrest(model, forces_water, read, constants), *zones]


def _unrest(model: Model, forces_water: bool, read: Read, constants: Constants) -> Value:
    etas = [read("state", 0, *at) for at in CROSS]
    falls = [abs(etas[0] - eta) for eta in etas[1:]]
    water: list[Value] = [1.0]
    if model.dries:  # a fall counts as far as there is water above it
        pairs = zip(CROSS, etas, strict=True)
        water = [read("bed", DEPTH, *at) + eta - constants.still for at, eta in pairs]
        upper = [np.where(eta > etas[0], h, water[0]) for eta, h in zip(etas, water, strict=True)]
        falls = list(map(np.minimum, falls, upper[1:]))
    elif model.land:
        water = [read("bed", DEPTH, *at) for at in CROSS]
        falls = [
            np.where(h * water[0] > 0.0, f, 0.0) for f, h in zip(falls, water[1:], strict=True)
        ]
    fall = reduce(np.maximum, falls + water[:1] * forces_water) - _OWN_ROUND_OFF * abs(etas[0])
    return reduce(np.maximum, [fall, *map(abs, fields_of(read, "state", 3)[1:])])


@cache
def masks_pass(reach: tuple[int, int]) -> Pass:
    """Return the pass over tiles that renews the `MASKS`, and then counts each one's cells to do.

    In one step, news travels `reach` tiles each way. Its number is the unrest that counts as none.
    """
    around = (reach[0] + 1,) * 2, (reach[1] + 1,) * 2
    margins = dict.fromkeys(("result", "masks", "cells"), even_margin(0))
    margins |= {"marks": around, "forced": around}

    def formula(read: Read, numbers: tuple) -> list[Value]:
        def near_unrest(more: int) -> Value:
            places = list(product(*(range(-far - more, far + more + 1) for far in reach)))
            unrest, forced = (
                reduce(np.maximum, (read(name, 0, *at) for at in places))
                for name in ("marks", "forced")
            )
            return np.where(unrest > numbers[0], 1.0, forced)

        was_awake, _, was_stirred = fields_of(read, "masks", 3)
        awake, stirred = near_unrest(0), near_unrest(1)
        zones = [awake * mark for mark in fields_of(read, "marks", MARKS)[1:]]
        masks = awake, was_awake * (1.0 - awake), stirred, np.maximum(awake, was_stirred), *zones
        return [*masks, awake * read("cells", 0, 0, 0)]

    return Pass("result", len(MASKS) + 1, margins, formula, numbers=numbered(1))
