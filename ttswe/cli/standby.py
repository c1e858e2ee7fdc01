"""A process that has loaded the solver's libraries, and forks itself for each `ttswe run`.

Loading takes far longer than a small run. Each run still has a process of its own, so it leaves
nothing behind for the next. A line of input is [arguments, log], and the answer is the exit status.
"""

import gc
import json
import os
import signal
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import typer

from ttswe.cli import main, run

_LOADED_BY_A_RUN = ("ttswe.api", "ttswe.problem.loading.case_file", "netCDF4", "psutil")


def serve(engine: str) -> None:
    with suppress(Exception):  # a run meets the same fault, and reports it in its own folder
        _load(engine)
    gc.freeze()  # or each run's collector would touch, and so copy, every page
    for line in sys.stdin:
        # The run checkpoints on SIGTERM. Ours waits until we have passed its status on.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        if not (child := os.fork()):
            _run(*json.loads(line))
        if signal.SIGTERM in signal.sigpending():
            os.kill(child, signal.SIGTERM)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _load(engine: str) -> None:
    import numpy as np

    from ttswe.backends import load_engine
    from ttswe.numerics.passes import copy_pass

    for module in _LOADED_BY_A_RUN:
        import_module(module)
    typer.main.get_command(run.app).make_context("run", ["case"])  # loads Typer's own libraries
    # An engine sets itself up for its first kernel.
    load_engine(engine).run([copy_pass(1)], {"source": np.ones((1, 1, 1))}, (), np.empty((1, 1, 1)))


def _run(arguments: list[str], log: str) -> NoReturn:
    status = 1
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        os.dup(1)  # should the parent be killed, its answers end only when this run has
        with Path(os.devnull).open() as nothing, Path(log).open("a") as file:
            for stream, source in enumerate((nothing, file, file)):
                os.dup2(source.fileno(), stream)
        sys.argv = ["ttswe", *arguments]
        main()
    except SystemExit as end:
        status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


if __name__ == "__main__":
    serve(sys.argv[1])
