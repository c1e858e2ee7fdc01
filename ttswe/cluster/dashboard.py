"""The dashboard's Runs page: every job by name, with its progress."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from distributed import Scheduler
from distributed.dashboard.scheduler import template_variables
from tornado.web import RequestHandler

from ttswe.cluster.jobs import Job
from ttswe.cluster.pools import Pool

PAGE = "runs"
_STATES = ("running", "failed", "waiting", "done")


class _RunsPage(RequestHandler):
    def initialize(self, jobs: Sequence[Job], pools: Sequence[Pool]) -> None:
        self._jobs, self._pools = jobs, pools

    def get(self) -> None:
        counts: Counter[str] = Counter(job.state for job in self._jobs)
        self.render(
            str(Path(__file__).with_name("runs.html")),
            jobs=sorted(self._jobs, key=lambda job: (_STATES.index(job.state), job.label)),
            counts={state: counts[state] for state in _STATES},
            pools=self._pools,
        )


def add_runs_page(scheduler: Scheduler, jobs: Sequence[Job], pools: Sequence[Pool]) -> None:
    route = (f"/{PAGE}", _RunsPage, {"jobs": jobs, "pools": pools})
    scheduler.http_application.add_handlers(".*", [route])
    template_variables(scheduler)["pages"].insert(0, PAGE)  # the menu of Dask's own pages
