"""Runs a table of kernel calls without the interpreter, on any number of threads at once.

A task is a piece of a phase. Threads take tasks in order, and start one once all those of earlier
phases are done. So the result does not depend on the threads, and a late one holds nobody up.

`numba_engine` runs a copy of this file from the kernel cache, where Numba can store its code.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

from ttswe.backends import tables
from ttswe.backends.llvm_source import HEADER
from ttswe.numerics.passes import TILE

_HEADER = len(HEADER)
_WORD = ir.IntType(64)
intrinsic: Any = extending.intrinsic  # whose stubs count the typing context as an argument


@intrinsic
def _invoke(typing_context: Any, kernel: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        function = ir.FunctionType(ir.VoidType(), [_WORD])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), values[1:])

    return types.void(types.int64, types.int64), generate


@intrinsic
def _fetch_and_add(typing_context: Any, address: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counter = builder.inttoptr(values[0], _WORD.as_pointer())
        return builder.atomic_rmw("add", counter, values[1], "seq_cst")

    return types.int64(types.int64, types.int64), generate


@intrinsic
def _number_at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.DoubleType().as_pointer()))

    return types.float64(types.int64), generate


@intrinsic
def _give_way(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        function = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, function, "sched_yield"), [])

    return types.void(), generate


@njit(error_model="numpy")
def _launch(call: Any, task: Any, start: int, stop: int, scratch: Any, arguments: Any) -> None:
    """Run a call on the task's rows and these columns, with its margins around them."""
    top = max(task[tables.TOP], call[tables.LIMITS])
    bottom = min(task[tables.BOTTOM] + call[tables.MARGINS], call[tables.LIMITS + 1])
    left = max(start, call[tables.LIMITS + 2])
    right = min(stop + call[tables.MARGINS + 1], call[tables.LIMITS + 3])
    if top >= bottom or left >= right:
        return
    arguments[0], arguments[1] = bottom - top, right - left
    for place in range(2, _HEADER):
        arguments[place] = call[tables.SPACING + place - 2]
    for view in range(call[tables.VIEW_COUNT]):
        at, to = tables.VIEWS + tables.PER_VIEW * view, _HEADER + 4 * view
        address, i, j = call[at], top, left
        if call[at + 4]:  # it is in this thread's scratch, which starts at the task's first cell
            address, i, j = address + scratch, i - task[tables.TOP], j - task[tables.LEFT]
        elif view == 0:
            i //= call[tables.GROUP]
        arguments[to] = address + i * call[at + 2] + j * call[at + 3]
        for stride in range(1, 4):
            arguments[to + stride] = call[at + stride]
    _invoke(call[tables.KERNEL], arguments.ctypes.data)


@njit(error_model="numpy")
def _is_marked(call: Any, row: int, column: int) -> bool:
    zone = tables.ZONE
    tile = row // TILE[0] * call[zone + 1] + column // TILE[1] * call[zone + 2]
    return call[zone] == 0 or _number_at(call[zone] + tile) > 0


@njit(
    "void(int64[:, ::1], int64[:, ::1], int64[::1], float64[::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def drive(calls: Any, tasks: Any, counters: Any, scratch: Any) -> None:
    """Do tasks, and return once all are done. `counters` holds how many are taken and done."""
    arguments = np.empty(calls.shape[1], np.int64)
    taken, done = np.int64(counters.ctypes.data), np.int64(counters.ctypes.data) + 8
    index = _fetch_and_add(taken, 1)
    while index < len(tasks):
        task = tasks[index]
        while _fetch_and_add(done, 0) < task[tables.AFTER]:
            _give_way()
        top, right = task[tables.TOP], task[tables.RIGHT]
        for number in range(task[tables.FIRST_CALL], task[tables.LAST_CALL] + 1):
            call, start = calls[number], task[tables.LEFT]
            while start < right:
                stop = start if call[tables.ZONE] else right
                while stop < right and _is_marked(call, top, stop):
                    stop += TILE[1]
                if stop > start:
                    own = np.int64(scratch.ctypes.data)
                    _launch(call, task, start, min(stop, right), own, arguments)
                start = stop + TILE[1]
        _fetch_and_add(done, 1)
        index = _fetch_and_add(taken, 1)
    while _fetch_and_add(done, 0) < len(tasks):
        _give_way()
