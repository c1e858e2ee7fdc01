"""Prints a traced pass in LLVM's language, as a loop over rows and vectors of cells.

The vectors are explicit, so no pass depends on what an optimiser can prove. A kernel takes an
address of 64-bit integers: those of `HEADER`, and then the address and the three strides, in bytes,
of `out` and of each array that it reads.

A row's last vector overlaps the one before. So a row that is shorter than a vector needs valid
memory before it, which no other thread is writing.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttswe.backends.tracing import LIBRARY, Load, Operand, trace
from ttswe.numerics.passes import CARRIED, Pass

HEADER = "nx", "ny", "spacing_x", "spacing_y", "group", "numbers"
# How the entries of a row lie in an array: next to each other, all in one place, or anyhow.
ADJACENT, UNIFORM, STRIDED = range(3)

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_TESTS = {"greater": "ogt", "greater_equal": "oge", "equal": "oeq", "not_equal": "une"}
_INTRINSICS = ("sqrt", "fabs", "floor", "ceil")


class Variant(NamedTuple):
    """What a kernel knows of its arrays when it is compiled."""

    width: int  # of a vector
    layouts: tuple[int, ...]  # of `out`, then of each array that is read
    spaced: bool  # whether neighbours along y may be more than one entry apart


def source(step: Pass, variant: Variant) -> str:
    """Return a module with the function `run`."""
    return _Printer(step, variant).module()


class _Printer:
    """Each value goes in the outermost part of the function in which it is constant."""

    def __init__(self, step: Pass, variant: Variant) -> None:
        self._step, self._traced, self._variant = step, trace(step), variant
        self._width, self._vector = variant.width, f"<{variant.width} x double>"
        self._mask = f"<{variant.width} x i1>"
        self._layouts = dict(zip(("out", *self._traced.arrays), variant.layouts, strict=True))
        self._parts: dict[str, list[str]] = {part: [] for part in ("entry", "row", "cell")}
        self._lines = self._parts["entry"]
        self._known: dict[str, str] = {}
        self._declared: set[str] = set()
        self._values: dict[str, str] = {}
        self._loads = {load.name: load for load in self._traced.loads}

    def module(self) -> str:
        self._read_arguments()
        self._lines = self._parts["row"]
        self._start_row()
        self._lines = self._parts["cell"]
        results = self._results()
        stores = {}
        for is_last in (False, True):
            stores[is_last] = self._lines = []
            self._store(results, is_last)
        entry, row, cell, whole, last = map("\n  ".join, (*self._parts.values(), *stores.values()))
        declarations = "\n".join(sorted(self._declared))
        return f"""{declarations}
define void @run(ptr %arguments) nounwind {{
entry:
  {entry}
  %last_start = sub i64 {self._values["ny"]}, {self._width}
  br label %row
row:
  %i = phi i64 [0, %entry], [%next_i, %row_done]
  {row}
  br label %cell
cell:
  %j = phi i64 [0, %row], [%next_j, %whole]
  %overlaps = icmp sgt i64 %j, %last_start
  %start = select i1 %overlaps, i64 %last_start, i64 %j
  {cell}
  br i1 %overlaps, label %last, label %whole
whole:
  {whole}
  %next_j = add i64 %j, {self._width}
  %more_cells = icmp slt i64 %next_j, {self._values["ny"]}
  br i1 %more_cells, label %cell, label %row_done
last:
  {last}
  br label %row_done
row_done:
  %next_i = add i64 %i, 1
  %more_rows = icmp slt i64 %next_i, {self._values["nx"]}
  br i1 %more_rows, label %row, label %done
done:
  ret void
}}
"""

    def _emit(self, instruction: str, part: str | None = None) -> str:
        """Return the name of its value. One for a given `part` is printed only once."""
        if part and instruction in self._known:
            return self._known[instruction]
        name = f"%v{len(self._known)}"
        self._known[instruction if part else name] = name
        (self._parts[part] if part else self._lines).append(f"{name} = {instruction}")
        return name

    def _read_arguments(self) -> None:
        views = [f"{array}.{key}" for array in self._layouts for key in ("data", "field", "i", "j")]
        for place, name in enumerate((*HEADER, *views)):
            kind = "ptr" if name == "numbers" or name.endswith(".data") else "i64"
            address = self._emit(f"getelementptr i64, ptr %arguments, i64 {place}")
            self._values[name] = self._emit(f"load {kind}, ptr {address}")
        for name, place in self._traced.numbers.items():
            address = self._emit(
                f"getelementptr double, ptr {self._values['numbers']}, i64 {place}"
            )
            self._values[name] = self._splat(self._emit(f"load double, ptr {address}"))
        for name, operation, operands in self._traced.statements:
            if all(isinstance(each, float) or each in self._values for each in operands):
                self._values[name] = self._operation(operation, *map(self._value, operands))

    def _start_row(self) -> None:
        self._out_row = "%i"
        if self._step.folds:
            self._out_row = self._emit(f"udiv i64 %i, {self._values['group']}")
            within = self._emit(f"urem i64 %i, {self._values['group']}")
            self._is_first = self._emit(f"icmp eq i64 {within}, 0")
        elif self._step.scans:
            self._is_first = self._emit("icmp eq i64 %i, 0")
            self._row_before = self._emit(
                f"select i1 {self._is_first}, i64 0, i64 {self._emit('sub i64 %i, 1')}"
            )

    def _results(self) -> list[str]:
        for name, operation, operands in self._traced.statements:
            if name not in self._values:
                self._values[name] = self._operation(operation, *map(self._value, operands))
        results = list(map(self._value, self._traced.results))
        for field, fold in enumerate(self._step.folds):
            own, so_far = results[field], self._loaded("out", field, self._out_row)
            folded = self._operation(fold.__name__, own, so_far)
            if fold is np.maximum:  # which keeps a NaN only from its second operand
                folded = self._operation(
                    "where", self._operation("not_equal", own, own), own, folded
                )
            results[field] = self._if_first(own, folded)
        return results

    def _if_first(self, first: str, otherwise: str) -> str:
        vector = self._vector
        return self._emit(f"select i1 {self._is_first}, {vector} {first}, {vector} {otherwise}")

    def _value(self, operand: Operand) -> str:
        if isinstance(operand, float):
            return self._constant(operand)
        if operand not in self._values:
            self._values[operand] = self._read(self._loads[operand])
        return self._values[operand]

    def _read(self, load: Load) -> str:
        if load.array == CARRIED:
            before = self._loaded("out", load.field, self._row_before)
            return self._if_first(self._constant(0.0), before)
        offset = self._emit(f"mul i64 {load.di}, {self._values['spacing_x']}", "entry")
        return self._loaded(
            load.array, load.field, self._emit(f"add i64 %i, {offset}", "row"), load.dj
        )

    def _addresses(self, array: str, field: int, row: str, dj: int = 0) -> list[str]:
        """Return the address of the vector, or of each of its entries if they lie anyhow."""
        data, per_field, per_i, per_j = (
            self._values[f"{array}.{key}"] for key in ("data", "field", "i", "j")
        )
        layout = self._layouts[array]
        plane = self._moved(data, self._emit(f"mul i64 {field}, {per_field}", "entry"), "entry")
        line = self._moved(plane, self._emit(f"mul i64 {row}, {per_i}", "row"), "row")
        if layout == UNIFORM:
            return [line]
        per_j = per_j if layout == STRIDED else "8"
        if self._variant.spaced and dj:
            apart = self._emit(f"mul i64 {dj}, {self._values['spacing_y']}", "entry")
            line, dj = self._moved(line, self._emit(f"mul i64 {apart}, {per_j}", "entry"), "row"), 0
        first = self._moved(line, self._emit(f"mul i64 %start, {per_j}", "cell"), "cell")
        lanes = range(dj, dj + (self._width if layout == STRIDED else 1))
        steps = (self._emit(f"mul i64 {k}, {per_j}", "entry") if layout else 8 * k for k in lanes)
        return [self._moved(first, step, "cell") for step in steps]

    def _moved(self, address: str, size: object, part: str) -> str:
        return self._emit(f"getelementptr i8, ptr {address}, i64 {size}", part)

    def _loaded(self, array: str, field: int, row: str, dj: int = 0) -> str:
        addresses = self._addresses(array, field, row, dj)
        if self._layouts[array] == ADJACENT:
            return self._emit(f"load {self._vector}, ptr {addresses[0]}, align 8")
        entries = [self._emit(f"load double, ptr {address}") for address in addresses]
        return self._splat(*entries) if len(entries) == 1 else self._gathered(entries)

    def _store(self, results: Sequence[str], is_last: bool) -> None:
        vector, integers = self._vector, f"<{self._width} x i64>"
        if is_last:  # a pass may be in place, so the overlap keeps the results that it has
            lanes = ", ".join(f"i64 {lane}" for lane in range(self._width))
            done = self._splat(self._emit("sub i64 %j, %start"), "i64")
            is_new = self._emit(f"icmp sge {integers} <{lanes}>, {done}")
        for field, value in enumerate(results):
            if is_last:
                old = self._loaded("out", field, self._out_row)
                value = self._operation("where", is_new, value, old)
            addresses = self._addresses("out", field, self._out_row)
            if self._layouts["out"] == ADJACENT:
                self._lines.append(f"store {vector} {value}, ptr {addresses[0]}, align 8")
                continue
            for lane, address in enumerate(addresses):
                self._lines.append(f"store double {self._lane(value, lane)}, ptr {address}")

    def _operation(self, operation: str, *operands: str) -> str:
        vector, listed = self._vector, ", ".join(operands)
        if operation in _INSTRUCTIONS:  # multiply-adds may fuse, but nothing is reordered
            return self._emit(f"{_INSTRUCTIONS[operation]} contract {vector} {listed}")
        if operation in _TESTS:
            return self._emit(f"fcmp {_TESTS[operation]} {vector} {listed}")
        if operation == "negative":
            return self._emit(f"fneg {vector} {listed}")
        if operation == "where":
            test, first, second = operands
            return self._emit(f"select {self._mask} {test}, {vector} {first}, {vector} {second}")
        if operation in ("maximum", "minimum"):
            pair = operands if operation == "maximum" else operands[::-1]
            return self._operation("where", self._operation("greater", *pair), *operands)
        if operation == "cbrt":
            return self._cube_root(*operands)
        if (name := LIBRARY[operation]) in _INTRINSICS:
            return self._call(f"llvm.{name}.v{self._width}f64", vector, operands)
        lanes = ([self._lane(each, lane) for each in operands] for lane in range(self._width))
        return self._gathered([self._call(name, "double", lane) for lane in lanes])

    def _cube_root(self, x: str) -> str:
        """Return it for x from 1e-37 to 1e38. The library's would take a call for each lane.

        A float's bits are nearly its logarithm, which gives x^(-1/3) to 4%. Two steps of a series
        with five terms do the rest.
        """
        floats, integers = (f"<{self._width} x {kind}>" for kind in ("float", "i32"))

        def converted(value: str, *steps: tuple[str, str], kind: str = self._vector) -> str:
            for instruction, target in steps:
                value, kind = self._emit(f"{instruction} {kind} {value} to {target}"), target
            return value

        def times(first: str, second: str) -> str:
            return self._operation("multiply", first, second)

        def plus(number: float, value: str) -> str:
            return self._operation("add", self._constant(number), value)

        bits = converted(x, ("fptrunc", floats), ("bitcast", integers), ("sitofp", self._vector))
        guess = plus(1.41992e9, times(bits, self._constant(-1 / 3)))
        root = converted(guess, ("fptosi", integers), ("bitcast", floats), ("fpext", self._vector))
        for _ in range(2):
            miss = plus(1.0, self._operation("negative", times(times(x, root), times(root, root))))
            early = plus(1 / 3, times(miss, self._constant(2 / 9)))
            late = plus(14 / 81, times(miss, self._constant(35 / 243)))
            series = self._operation("add", early, times(times(miss, miss), late))
            root = self._operation("add", root, times(times(root, miss), series))
        return times(times(x, root), root)

    def _call(self, function: str, kind: str, operands: Sequence[str]) -> str:
        self._declared.add(f"declare {kind} @{function}({', '.join([kind] * len(operands))})")
        return self._emit(f"call {kind} @{function}({', '.join(f'{kind} {x}' for x in operands)})")

    def _constant(self, value: float) -> str:
        entry = f"double 0x{struct.pack('>d', value).hex()}"
        return f"<{', '.join([entry] * self._width)}>"

    def _splat(self, entry: str, kind: str = "double") -> str:
        vector = f"<{self._width} x {kind}>"
        first = self._emit(f"insertelement {vector} poison, {kind} {entry}, i32 0")
        lanes = f"<{self._width} x i32> zeroinitializer"
        return self._emit(f"shufflevector {vector} {first}, {vector} poison, {lanes}")

    def _gathered(self, entries: Sequence[str]) -> str:
        vector = "poison"
        for lane, entry in enumerate(entries):
            vector = self._emit(
                f"insertelement {self._vector} {vector}, double {entry}, i32 {lane}"
            )
        return vector

    def _lane(self, vector: str, lane: int) -> str:
        return self._emit(f"extractelement {self._vector} {vector}, i32 {lane}")
