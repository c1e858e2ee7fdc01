"""The Monai valley tank in ANUGA, with its default algorithm DE0, on one thread."""

from time import perf_counter

import numpy as np

import ttswe


def solve_monai(case: ttswe.Case, squares: tuple[int, int], share: float) -> tuple[float, list]:
    """The seconds that this share of the end time takes, and the highest level at each gauge.

    Each square has four triangles.
    """
    import anuga

    anuga.set_omp_num_threads(1, verbose=False)
    (_, length), (_, width) = case.domain.values()
    domain = anuga.rectangular_cross_domain(*squares, len1=length, len2=width)
    domain.set_flow_algorithm("DE0")
    domain.set_store(False)
    ground = -case.depth(*domain.centroid_coordinates.T)
    domain.set_quantity("elevation", ground, location="centroids")
    domain.set_quantity("stage", np.maximum(ground, 0), location="centroids")
    domain.set_quantity("friction", 0.0)
    wave = case.boundaries["west"].given["level"]
    maker = anuga.Transmissive_n_momentum_zero_t_momentum_set_stage_boundary(
        domain, lambda t: float(np.interp(t, wave.times, wave.values))
    )
    walls = dict.fromkeys(("right", "top", "bottom"), anuga.Reflective_boundary(domain))
    domain.set_boundary({"left": maker, **walls})

    gauges = [domain.get_triangle_containing_point(place) for place in case.gauges.values()]
    start = perf_counter()
    levels = [
        domain.quantities["stage"].centroid_values[gauges]
        for _ in domain.evolve(yieldstep=case.gauge_every, finaltime=share * case.end_time)
    ]
    return perf_counter() - start, np.max(levels, axis=0).tolist()
