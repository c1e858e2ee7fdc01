"""The time that is left, when jobs differ in cost by orders of magnitude.

A job takes a start-up time, plus its guessed cost times one factor for each of its traits. These
are fitted to the jobs that have finished or report their pace, and stay near 1 without evidence.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from statistics import fmean

import numpy as np
from scipy.optimize import least_squares

from ttswe.terminal.tasks import Cost, Task

_START_UP = 2.0  # seconds, until it is measured
_SCATTER = 0.3  # of the logarithm of a job's time, about the fit
_DOUBT = 0.7  # of the logarithm of a trait's factor
_COMMON_DOUBT = 2.0  # likewise, of the start-up and of the factor that all jobs share
_MOST_SAMPLES = 200


def seconds_left(tasks: Sequence[Task]) -> float | None:
    """None until a job has shown its pace, and while a pool with work runs nothing."""
    timed: dict[Cost, list[float]] = defaultdict(list)
    pools: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        activity = task.activity
        if activity.state in ("waiting", "running"):
            pools[task.pool].append(task)
        left = 0.0 if activity.state == "done" else activity.seconds_left
        if left is not None and activity.elapsed > 0:
            timed[task.cost].append(activity.elapsed + left)
    running = [sum(task.activity.state == "running" for task in pool) for pool in pools.values()]
    if not (timed and running and all(running)):
        return None
    predict = _fit(timed)

    def remainder(task: Task) -> float:
        if (left := task.activity.seconds_left) is not None:
            return left
        elapsed = task.activity.elapsed
        return max(predict(task.cost) - elapsed, elapsed / 4)  # an overdue job is not yet over

    remainders = [list(map(remainder, pool)) for pool in pools.values()]
    return max(max(sum(left) / n, *left) for left, n in zip(remainders, running, strict=True))


def _fit(timed: dict[Cost, list[float]]) -> Callable[[Cost], float]:
    costs = list(timed)[:: len(timed) // _MOST_SAMPLES + 1]
    traits = list(dict.fromkeys(trait for cost in costs for trait in cost.traits))
    doubts = np.array([_COMMON_DOUBT] * 2 + [_DOUBT] * len(traits))
    measured = np.log([fmean(timed[cost]) for cost in costs])
    weights = np.sqrt([len(timed[cost]) for cost in costs]) / _SCATTER

    def model(costs: list[Cost]) -> Callable[[np.ndarray], np.ndarray]:
        """From the logarithms of the factors to those of the times."""
        guessed = np.log([cost.seconds for cost in costs])
        has = np.array([[1.0, *(trait in cost.traits for trait in traits)] for cost in costs])
        return lambda logs: np.logaddexp(np.log(_START_UP) + logs[0], guessed + has @ logs[1:])

    fitted = model(costs)
    # The loss forgives outliers, such as the first runs, which compile the kernels.
    logs = least_squares(
        lambda logs: np.concatenate([(fitted(logs) - measured) * weights, logs / doubts]),
        np.zeros_like(doubts),
        loss="soft_l1",
        ftol=1e-3,
    ).x
    return cache(lambda cost: float(np.exp(model([cost])(logs)[0])))
