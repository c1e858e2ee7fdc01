"""The pretended device: its memory, and a count of all that it is asked to do."""

import weakref
from dataclasses import dataclass


@dataclass
class Traffic:
    launches: int = 0  # kernels, fills and copies on the device, and calls to cuBLAS or cuSOLVER
    synchronisations: int = 0  # waits for the device, which include every download
    uploads: int = 0
    bytes_up: int = 0
    bytes_down: int = 0
    largest_transfer: int = 0


class Device:
    """Also serves as CuPy's memory pool."""

    def __init__(self):
        self.used = 0
        self.pool = None  # a test may set a `Pool`, to see how the memory is cut up
        self.reset()

    def reset(self):
        self.traffic = Traffic()
        self.capacity, self.limit, self.held = 16 * 10**9, 0, self.used

    def take_traffic(self):
        """The traffic since the last call."""
        traffic, self.traffic = self.traffic, Traffic()
        return traffic

    def launch(self, count=1):
        self.traffic.launches += count

    def synchronise(self):
        self.traffic.synchronisations += 1

    def upload(self, size):
        self.traffic.uploads += 1
        self.traffic.bytes_up += size
        self.traffic.largest_transfer = max(self.traffic.largest_transfer, size)

    def download(self, size):
        self.synchronise()
        self.traffic.bytes_down += size
        self.traffic.largest_transfer = max(self.traffic.largest_transfer, size)

    def allocate(self, values):
        """Charge for the NumPy array `values` for as long as it, or a view of it, lives."""
        if self.used + values.nbytes > (self.limit or self.capacity):
            raise MemoryError(f"Out of memory allocating {values.nbytes:,} bytes")
        self.used += values.nbytes
        self.held = max(self.held, self.used)
        weakref.finalize(values, self._release, values.nbytes).atexit = False
        if self.pool and values.nbytes:
            weakref.finalize(values, self.pool.free, self.pool.take(values.nbytes)).atexit = False

    def _release(self, size):
        self.used -= size

    def used_bytes(self):
        return self.used

    def free_bytes(self):
        return self.held - self.used

    def total_bytes(self):
        return self.held

    def get_limit(self):
        return self.limit

    def free_all_blocks(self):
        self.held = self.used


device = Device()
