"""Which lines are printed, so that a sweep of 120 runs stays within 40 whatever befalls it."""

import re
from collections import Counter
from typing import Literal

Topic = Literal["failure", "new cause", "notice", "progress"]

_SMALL_SWEEP = 120  # runs
_RUNS_A_LINE = 10  # beyond those
_MOST_ALIKE = 2  # notices
_FIRST_SILENCE = 20.0  # seconds
_SILENCE_GROWTH = 3


def gist(text: str) -> str:
    """What messages have in common that differ only in their numbers, runs and files."""
    return re.sub(r"\S*[\d/]\S*", "", text)


class Rations:
    """Each topic has lines of its own, so that none crowds another out. The rest are shared."""

    def __init__(self, runs: int = 0) -> None:
        self._own = {"failure": 5, "new cause": 2, "notice": 8, "progress": 4}
        self._shared = 6 + _extra_lines(runs)
        self._notices: set[str] = set()
        self._gists: Counter[str] = Counter()

    def take(self, topic: Topic, lines: int = 1) -> bool:
        own = min(self._own[topic], lines)
        if lines - own > self._shared:
            return False
        self._own[topic] -= own
        self._shared -= lines - own
        return True

    def take_failure(self, cause: str) -> bool:
        self._gists[gist(cause)] += 1
        return self.take("failure") or (self._gists[gist(cause)] == 1 and self.take("new cause"))

    def is_repeated(self, notice: str) -> bool:
        return notice in self._notices

    def take_notice(self, notice: str, lines: int) -> bool:
        self._notices.add(notice)
        self._gists[gist(notice)] += 1
        return self._gists[gist(notice)] <= _MOST_ALIKE and self.take("notice", lines)


class Milestones:
    """When a batch log gets a line: after each share of the runs, or an ever longer silence."""

    def __init__(self, runs: int) -> None:
        self._shares = min(4 + _extra_lines(runs) // 2, 100)
        self._passed, self._last = 0, 0.0

    def is_due(self, seconds: float, fraction: float) -> bool:
        passed = int(fraction * self._shares)
        is_overdue = seconds >= _SILENCE_GROWTH * self._last
        if seconds < self._last + _FIRST_SILENCE or not (is_overdue or passed > self._passed):
            return False
        self._passed, self._last = passed, seconds
        return True


def _extra_lines(runs: int) -> int:
    return max(runs - _SMALL_SWEEP, 0) // _RUNS_A_LINE
