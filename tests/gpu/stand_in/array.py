"""The stand-in's array. As in CuPy, each new result is in C order and even a sum is an array."""

import sys

import numpy as np

from tests.gpu.stand_in.device import device

# The operators, and what case files can call. NumPy hands these to CuPy by name.
UFUNCS = frozenset(
    """add subtract multiply divide remainder floor_divide power negative absolute sign floor ceil
    sqrt cbrt exp log log10 hypot minimum maximum sin cos tan arcsin arccos arctan arctan2 sinh cosh
    tanh arcsinh arccosh arctanh less less_equal greater greater_equal equal not_equal logical_and
    logical_or logical_not erf""".split()  # noqa: SIM905
)
_DTYPES = tuple(map(np.dtype, (np.float64, np.complex128, np.int64, np.bool_)))


def new(values, launches=1, order="C"):
    """A device array with a copy of `values`."""
    values = np.array(values, order=order)
    if values.dtype not in _DTYPES:
        raise TypeError(f"{values.dtype} on the device, where ttswe promises float64")
    device.launch(launches)
    device.allocate(values)
    return ndarray(values)


def held(array):
    """The values of what must be a device array."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    return array._values


def operand(value):
    """A device array or a number. A NumPy array is neither, even with no dimensions."""
    return value if isinstance(value, int | float | np.generic) else held(value)


def elementwise(ufunc, *operands):
    with np.errstate(all="ignore"):
        return new(ufunc(*map(operand, operands)))


def _operator(ufunc, reflected=False):
    if reflected:
        return lambda self, other: elementwise(ufunc, other, self)
    return lambda self, *other: elementwise(ufunc, self, *other)


def _in_place(ufunc):
    def method(self, other):
        ufunc(self._values, operand(other), out=self._values)
        device.launch()
        return self

    return method


def _reduction(function):
    return lambda self, axis=None: new(function(self._values, axis=axis))


def _attribute(name):
    return property(lambda self: getattr(self._values, name))


class ndarray:
    __slots__ = ("_values",)

    def __init__(self, values):
        self._values = values

    shape, ndim, size = map(_attribute, ("shape", "ndim", "size"))
    strides, itemsize = map(_attribute, ("strides", "itemsize"))

    def __len__(self):
        return len(self._values)

    # To the host.

    def get(self):
        # CuPy first gathers a strided array into a new one on the device.
        values = self._values if self._values.flags.c_contiguous else held(new(self._values))
        device.download(values.nbytes)
        return np.array(values)

    def __float__(self):
        return float(self.get())

    def __bool__(self):
        return bool(self.get())

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    # NumPy's functions, called on a device array.

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        if ufunc.__name__ not in UFUNCS or method != "__call__" or options:
            return NotImplemented
        return elementwise(ufunc, *inputs)

    def __array_function__(self, function, types, arguments, options):
        offered = sys.modules["cupy"]
        if function.__module__ != "numpy" or function.__name__ not in offered.__all__:
            return NotImplemented
        return getattr(offered, function.__name__)(*arguments, **options)

    # Views.

    @property
    def T(self):
        return ndarray(self._values.T)

    def transpose(self, *axes):
        return ndarray(self._values.transpose(*axes))

    def swapaxes(self, axis1, axis2):
        return ndarray(self._values.swapaxes(axis1, axis2))

    def reshape(self, *shape):
        values = self._values.reshape(*shape)
        is_view = np.may_share_memory(values, self._values) or not values.size
        return ndarray(values) if is_view else new(values)

    def ravel(self):
        return self.reshape(-1)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key):
        key, launches = _index(key)
        return new(self._values[key], launches) if launches else ndarray(self._values[key])

    def __setitem__(self, key, value):
        key, launches = _index(key)
        values = operand(value)
        # `a[1:] += b` ends by assigning a view to itself, which CuPy skips.
        is_itself = (
            not launches
            and isinstance(value, ndarray)
            and self._values[key].__array_interface__ == values.__array_interface__
        )
        if not is_itself:
            target = self._values if launches else self._values[key]
            assert not np.shares_memory(target, values), "CuPy's copy would race with itself"
            self._values[key] = values
            device.launch(launches or 1)

    # Arithmetic.

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __floordiv__ = _operator(np.power), _operator(np.floor_divide)
    __and__, __or__ = _operator(np.bitwise_and), _operator(np.bitwise_or)
    __mod__ = _operator(np.remainder)
    __neg__, __abs__ = _operator(np.negative), _operator(np.absolute)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)
    __iadd__, __isub__, __imul__ = map(_in_place, (np.add, np.subtract, np.multiply))
    sum, mean, min, max, argmax = map(_reduction, (np.sum, np.mean, np.min, np.max, np.argmax))

    def astype(self, dtype):
        return new(self._values.astype(dtype), order="K")

    def copy(self):
        return new(self._values)

    def dot(self, b):
        return self @ b

    def __matmul__(self, other):
        a, b = self._values, held(other)
        if max(a.ndim, b.ndim) > 2:
            # Both are made contiguous, and broadcasting takes three tables of pointers.
            extra = sum(not m.flags.c_contiguous for m in (a, b))
            extra += 3 * (a.shape[:-2] != b.shape[:-2])
        else:
            # cuBLAS takes either order. Two vectors are multiplied, then summed.
            extra = sum(not m.flags.forc for m in (a, b)) + (a.ndim == b.ndim == 1)
        return new(a @ b, 1 + extra)


def _index(key):
    """`key` for NumPy, and the launches that it costs, which are none for a view.

    CuPy would upload a host array here, and wrap an index that is out of range. Both raise.
    """
    parts = key if isinstance(key, tuple) else (key,)
    basic = slice | int | np.integer | type(None) | type(...)
    arrays = [held(part) for part in parts if not isinstance(part, basic)]
    if any(array.dtype != np.int64 for array in arrays):
        raise IndexError("only integers may index here: a mask would synchronise")
    parts = [part._values if isinstance(part, ndarray) else part for part in parts]
    if not any(part is ... for part in parts):
        parts.append(...)  # so that one entry is an array too
    return tuple(parts), len(arrays) + 2 * (len(arrays) > 1)
