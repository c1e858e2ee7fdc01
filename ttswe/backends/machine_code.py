"""Compiles kernels for this processor with Numba's LLVM, and keeps them on disk."""

import hashlib
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding

from ttswe.backends.kernel_cache import announce_compiling, kernel_cache
from ttswe.backends.llvm_source import Variant, source
from ttswe.files import atomic_path
from ttswe.numerics.passes import Pass

_CHECK_BYTES = hashlib.sha256().digest_size
_ADDRESSES: dict[str, int] = {}


@cache
def _features() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.get_host_cpu_features()


def _machine() -> Any:
    features, target = _features().flatten(), binding.Target.from_default_triple()
    return target.create_target_machine(binding.get_host_cpu_name(), features, opt=3, jit=True)


@cache
def _linker() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())


@cache
def kernel_address(step: Pass, variant: Variant) -> int:
    """Return the address of the kernel. Its file is named by its source, so none is ever stale."""
    text = source(step, variant)
    name = f"kernel_{hashlib.sha256((llvmlite.__version__ + text).encode()).hexdigest()[:20]}"
    if name not in _ADDRESSES:
        code = _object_code(name, text.replace("@run(", f"@{name}("))
        _linker().add_object_file(binding.ObjectFileRef.from_data(code))
        _linker().finalize_object()
        _ADDRESSES[name] = _linker().get_function_address(name)
    return _ADDRESSES[name]


def _object_code(name: str, text: str) -> bytes:
    path = kernel_cache("numba") / f"{name}.o"
    stored = path.read_bytes() if path.exists() else b""
    check, code = stored[:_CHECK_BYTES], stored[_CHECK_BYTES:]
    if check != hashlib.sha256(code).digest():  # it is missing, or a crash cut it short
        announce_compiling()
        code = _machine().emit_object(binding.parse_assembly(text))
        with atomic_path(path) as partial:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
    return code
