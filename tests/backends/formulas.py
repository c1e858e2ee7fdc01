"""A case whose source uses every function that a formula may have."""

import numpy as np
from scipy.special import erf

import ttswe


def every_function(x, y, t):
    a, b = 0.3 + 0.4 * x * y + t / 10, 0.8 - x * y * y  # within every function's domain
    one = [np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan, np.sinh, np.cosh, np.tanh]
    one += [np.arcsinh, np.arctanh, np.exp, np.log, np.log10, np.sqrt, erf]
    two = [np.arctan2, np.hypot, np.minimum, np.maximum, np.power]
    steps = np.sign(b) + np.floor(7 * a) + np.ceil(5 * b) + np.mod(9 * b, a) + abs(b)
    steps = steps + np.sqrt(np.mod(x, 1 / 38))  # some centres are on a jump
    masks = [a > b, a >= b, a < 0.5, b <= 0.5, a == b, a != b, (a > 0.4) & (b > 0), ~(a > b)]
    masks.append((a > 0.6) | (b > 0.7))
    first = sum(f(a) for f in one) + sum(f(a, b) for f in two) + np.arccosh(1 + a) + steps
    second = sum((1 + k) * np.where(mask, a, -b) for k, mask in enumerate(masks))
    return first, second, np.exp(-x * t) * np.cos(y + t) / (1 + a)


EVERY_FUNCTION = ttswe.Case(
    equations="linear",
    domain={"x": (0, 1), "y": (0, 1)},
    boundaries={"x": "wall", "y": "wall"},
    end_time=1,
    depth=1,
    gravity=1,
    initial=lambda x, y: (0, 0, 0),
    source=every_function,
)
