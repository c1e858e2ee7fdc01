"""Statistics over the members of an ensemble. They take in one member at a time."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ttswe.errors import InputError
from ttswe.results.dataset import open_run
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.planning.plan import Configuration


class Moments:
    """Of each entry of an array, over the members in which it is not NaN, by Welford's updates."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._count, self._mean, self._squares = np.zeros((3, *shape))
        self.least, self.greatest = np.full((2, *shape), np.nan)

    def add(self, values: np.ndarray, weight: int = 1) -> None:
        is_known = ~np.isnan(values)
        self._count += weight * is_known
        change = np.where(is_known, values - self._mean, 0.0)
        share = weight / np.maximum(self._count, weight)
        self._mean += share * change
        self._squares += weight * (1 - share) * change**2
        self.least, self.greatest = np.fmin(self.least, values), np.fmax(self.greatest, values)

    @property
    def mean(self) -> np.ndarray:
        return np.where(self._count > 0, self._mean, np.nan)

    @property
    def spread(self) -> np.ndarray:
        """The standard deviation, with the number of members as its divisor."""
        return np.sqrt(self._squares / np.where(self._count > 0, self._count, np.nan))


class LeftOut(Exception):
    """A finished member cannot be taken in. The message follows a count of such members."""


@dataclass(frozen=True)
class Ensemble:
    """Whole runs of one case that differ in their parameters alone."""

    members: list[Outcome]

    def gather(self, add: Callable[[xr.Dataset, Configuration], None]) -> str:
        """Give `add` each member with its configuration, and say how many are missing."""
        counts: Counter[str] = Counter()
        for member in self.members:
            counts[_taken_in(member, add)] += member.configuration.weight
        total, taken = counts.total(), counts.pop("", 0)
        causes = ", ".join(f"{count:,} {cause}" for cause, count in counts.items())
        return f"{taken:,} of {total:,} members; " + (
            f"{total - taken:,} missing ({causes})" if causes else "none missing"
        )

    @property
    def title(self) -> str:
        first = self.members[0].configuration
        settings = first.settings
        options = [f"{key} {value}" for key, value in first.member.options]
        how = [settings.scheme, f"grid {settings.grid}", settings.backend, *options]
        return f"{first.case.name} ({', '.join(how)})"


def _taken_in(member: Outcome, add: Callable[[xr.Dataset, Configuration], None]) -> str:
    """Empty, or else why not."""
    if not member.done:
        return member.state
    try:
        with open_run(member.folder) as run:
            add(run, member.configuration)
    except LeftOut as reason:
        return str(reason)
    except (InputError, OSError):
        return "unreadable"
    return ""


def finest_ensemble(whole_runs: list[Outcome]) -> Ensemble:
    """The finest that has begun. Of those: one that no rank cap spoilt, and the most complete."""
    groups = defaultdict(list)
    for outcome in whole_runs:
        groups[outcome.configuration.settings].append(outcome)

    def preference(members: list[Outcome]) -> tuple:
        first, done = members[0].configuration, sum(each.done for each in members)
        is_capped = any(each.record.get("rank_limited") for each in members)
        is_exact = first.settings.format == "full"  # whatever tolerances the sweep tries
        return done > 0, first.shape, not is_capped, done, is_exact, first.settings.scheme

    return Ensemble(max(groups.values(), key=preference))
