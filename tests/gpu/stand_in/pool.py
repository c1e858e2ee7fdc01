"""How CuPy's pool cuts up the device's memory: best fit, with splitting and merging."""

from dataclasses import dataclass


@dataclass(eq=False)
class Chunk:
    size: int
    block: list  # the chunks that one cudaMalloc was cut into, in order
    is_free: bool = True


class Pool:
    """`needed` is the least device memory with which no request so far would have failed."""

    def __init__(self):
        self._blocks, self.needed = [], 0

    def take(self, size):
        size = -(-size // 512) * 512
        fitting = [c for block in self._blocks for c in block if c.is_free and c.size >= size]
        chunk = min(fitting, key=lambda chunk: chunk.size) if fitting else self._grow(size)
        if chunk.size > size:
            chunk.block.insert(chunk.block.index(chunk) + 1, Chunk(chunk.size - size, chunk.block))
        chunk.size, chunk.is_free = size, False
        return chunk

    def _grow(self, size):
        # A full device gets back only the blocks of which no part is in use.
        self._blocks = [block for block in self._blocks if not all(c.is_free for c in block)]
        block = []
        block.append(Chunk(size, block))
        self._blocks.append(block)
        self.needed = max(self.needed, sum(c.size for block in self._blocks for c in block))
        return block[0]

    def free(self, chunk):
        chunk.is_free, block = True, chunk.block
        for place in range(len(block) - 1, 0, -1):
            if block[place].is_free and block[place - 1].is_free:
                block[place - 1].size += block.pop(place).size
