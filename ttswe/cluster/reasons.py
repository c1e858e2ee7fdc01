"""The reasons that Slurm gives for a waiting job, among which some never pass by themselves."""

import re
from typing import NamedTuple


class DeadEnd(NamedTuple):
    """A reason for which a partition never starts a job."""

    pattern: str
    fix: str  # in the site file
    is_certain: bool = True  # if not, Slurm also gives it for a while to jobs that then start


WALLTIME = DeadEnd(r"PartitionTimeLimit|MaxWallDurationPerJob", "Lower walltime")
# The first that matches counts. Limits for each user or account pass as other jobs end.
_DEAD_ENDS = (
    WALLTIME,
    DeadEnd(r"Max\w+MinutesPerJob", "Lower walltime, cores or memory"),
    DeadEnd(r"MaxCpuPer(Job|Node)", "Lower cores"),
    DeadEnd(r"MaxMem(ory)?Per(Job|Node|Limit)", "Lower memory"),
    DeadEnd(r"Max\w+Per(Job|Node)", "Ask for less, or change qos"),
    DeadEnd(r"QOSMin", "Ask for more, or change qos"),
    DeadEnd(r"PartitionConfig", "Change partition, or lower cores or memory"),
    DeadEnd(r"DependencyNeverSatisfied", "Remove --dependency"),
    DeadEnd(r"(QOS|Account)NotAllowed|not permitted to use", "Change qos, account or partition"),
    DeadEnd(r"Invalid(QOS|Account)", "Change qos or account", is_certain=False),
    DeadEnd(r"BadConstraints", "Change --constraint, cores or memory", is_certain=False),
)


def dead_end(reason: str) -> DeadEnd | None:
    return next((each for each in _DEAD_ENDS if re.search(each.pattern, reason)), None)
