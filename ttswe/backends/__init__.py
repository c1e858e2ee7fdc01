"""The engines that turn a formula into a kernel: NumPy, Numba and CuPy."""
