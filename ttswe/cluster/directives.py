"""A site's extra sbatch lines, read as sbatch reads them, and how they combine with ours."""

import os
import re
import shlex
from collections.abc import Collection, Mapping, Sequence

# These would hide a job or its log from us, or start no worker or several.
RESERVED = ("job-name", "output", "error", "array", "wrap", "chdir", "wait", "test-only")
# Ours that a site may refuse. Blank keys leave out the partition, the account and the QOS.
OMISSIBLE = ("mem", "cpus-per-task", "ntasks", "time", "gres", "no-requeue", "exclusive")

# The variables of the user's that we heed, by the option that each sets. sbatch puts them before
# the script, so one is passed on only if the script leaves its option out.
_VARIABLES = {
    **{"account": "SBATCH_ACCOUNT", "partition": "SBATCH_PARTITION", "qos": "SBATCH_QOS"},
    **{"clusters": "SLURM_CLUSTERS", "hint": "SLURM_HINT"},
}
_GPU_COUNTS = ("gpus", "gpus-per-node", "gpus-per-socket", "gpus-per-task")
# Each of ours gives way to the site's option of the same name, and to these.
_RIVALS = {
    "mem": ("mem-per-cpu", "mem-per-gpu"),
    "cpus-per-task": ("cpus-per-gpu",),
    "no-requeue": ("requeue",),
}
_LETTERS = {
    **{"A": "account", "a": "array", "c": "cpus-per-task", "D": "chdir", "e": "error"},
    **{"G": "gpus", "J": "job-name", "M": "clusters", "n": "ntasks", "o": "output"},
    **{"p": "partition", "q": "qos", "t": "time", "W": "wait"},
}
_LETTERS_WITHOUT_VALUE = "hHOQsvVW"
_NAMES = {
    *(*RESERVED, *OMISSIBLE, *_GPU_COUNTS, *_LETTERS.values(), "tres-per-task"),
    *(name for names in _RIVALS.values() for name in names),
}


def options_in(lines: Sequence[str]) -> list[tuple[str, str]]:
    """The options' long names and values. A ValueError says that a quote is not closed."""
    options: list[tuple[str, str]] = []
    for word in (word for line in lines for word in shlex.split(line, comments=True)):
        if word.startswith("--"):
            name, _, value = word[2:].partition("=")
            # sbatch takes any abbreviation that is not ambiguous.
            meant = [known for known in _NAMES if known.startswith(name)]
            options.append((meant[0] if len(meant) == 1 else name, value))
        elif word.startswith("-"):
            for place, letter in enumerate(word[1:], start=2):
                takes_value = letter not in _LETTERS_WITHOUT_VALUE
                options.append((_LETTERS.get(letter, letter), word[place:] * takes_value))
                if takes_value:
                    break
        elif options:
            options[-1] = options[-1][0], word
    return options


def clusters_in(lines: Sequence[str]) -> list[str]:
    """The clusters that a job may go to. The empty name is the one that Slurm takes unasked."""
    unless_given = os.environ.get(_VARIABLES["clusters"], "")
    return dict(options_in(lines)).get("clusters", unless_given).split(",")


def variables_to_keep(script: str) -> list[str]:
    """Return the variables that may fill in for options that a job script does not set."""
    lines = re.findall(r"^#SBATCH (.*)", script, re.MULTILINE)
    given = {name for name, _ in options_in(lines)}
    return [variable for name, variable in _VARIABLES.items() if name not in given]


def combined(ours: Mapping[str, str], lines: Sequence[str], omit: Collection[str]) -> list[str]:
    """A script's directives. `ours` are values by long name, and empty for a flag."""
    options = options_in(lines)
    theirs = {name for name, _ in options}
    per_task = dict(options).get("tres-per-task", "")
    if re.search(r"\bcpu[=:]", per_task):
        theirs.add("cpus-per-task")
    counts_gpus = "gres/gpu" in per_task or not theirs.isdisjoint(_GPU_COUNTS)

    kept = {name: value for name, value in ours.items() if name not in omit}
    # Of rival options the last wins, and the site's must cost us neither the GPU nor the node.
    gres = _resources(kept.pop("gres", ""), options, counts_gpus)
    last = [f"--gres={gres}"] if gres else []
    if kept.pop("exclusive", None) is not None:
        last.append("--exclusive")
    first = [
        f"--{name}={value}".removesuffix("=")
        for name, value in kept.items()
        if theirs.isdisjoint((name, *_RIVALS.get(name, ())))
    ]
    merged = [line for line in lines if dict(options_in([line])).keys() == {"gres"}]
    return [*first, *(line for line in lines if line not in merged), *last]


def _resources(ours: str, options: Sequence[tuple[str, str]], counts_gpus: bool) -> str:
    """One list from every --gres, in which a later amount of a resource replaces an earlier."""

    def by_name(text: str) -> dict[str, str]:
        items = [item for item in text.split(",") if item]
        # A share of a GPU stands in for a whole one.
        return {re.sub("^(shard|mps)$", "gpu", item.partition(":")[0]): item for item in items}

    own, theirs = by_name(ours), by_name("")
    if counts_gpus:
        own.pop("gpu", None)
    for value in (value for name, value in options if name == "gres"):
        theirs = {} if value.lower() == "none" else theirs | by_name(value)
    return ",".join((own | theirs).values())
