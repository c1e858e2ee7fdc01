import time
from types import SimpleNamespace

import pytest

from ttswe.terminal import display, tasks


@pytest.fixture
def clock(monkeypatch):
    """The terminal's time, which passes only when a test sets `now`."""
    clock = SimpleNamespace(now=1.0, thread_time=time.thread_time)
    clock.monotonic = lambda: clock.now
    for module in (display, tasks):
        monkeypatch.setattr(module, "time", clock)
    return clock
