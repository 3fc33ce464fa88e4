"""The arrays of a pass. Their last axis is the lane: a well-mixed point of a batch, or a cell of one in space."""

import math
from dataclasses import dataclass

from herbivory.arrays import Array, aligned_zeros
from herbivory.landmarks.tracker import NODE_ROOM
from herbivory.problem.problem import Problem
from herbivory.solve.codegen.interface import LANES

_NODE_BYTES = 16  # a value and its rate
_BLOCK_BYTES = 260_000  # a block of nodes stays in the processor's cache while it is read
# Steps. Well-mixed series are taken up anew in each block, so short blocks cost more than the cache saves.
_LEAST_BLOCK, _LEAST_BLOCK_IN_SPACE = 64, 4
# Long rows whose lengths are a multiple of a page would all compete for the same places in that cache.
_LONG_ROW, _PAGE, _STAGGER = 2048, 512, 296


@dataclass(frozen=True)
class Layout:
    variables: int
    used: int  # lanes
    lanes: int
    aligned: int  # the lane from which the vectors start: in space, the first inner cell
    least_block: int

    @classmethod
    def of(cls, problem: Problem) -> "Layout":
        variables, cells = len(problem.model.variables), problem.cells
        if problem.grid is None:
            return cls(variables, LANES, LANES, 0, _LEAST_BLOCK)
        spare = (_STAGGER - cells) % _PAGE if cells >= _LONG_ROW else 0
        return cls(variables, cells, cells + spare, problem.model.reach, _LEAST_BLOCK_IN_SPACE)

    @property
    def block(self) -> int:
        """How many steps are taken before they are read. The error estimate takes them four at a time."""
        fitting = _BLOCK_BYTES // (_NODE_BYTES * self.variables * self.used)
        return max(min(fitting, NODE_ROOM // 4) // 4 * 4, self.least_block)

    def zeros(self, *shape: int) -> Array:
        return aligned_zeros((*shape, self.lanes), self.aligned)

    def split(self, values: Array) -> Array:
        """From [lane of any batch] or [row, lane of any batch] to [batch, lane] or [batch, row, lane]."""
        return values.reshape(*values.shape[:-1], math.ceil(values.shape[-1] / self.used), -1).swapaxes(0, -2)

    def batched(self, values: Array) -> Array:
        """As `split`, in an array of its own, whose spare lanes repeat the last."""
        split = self.split(values)
        batched = self.zeros(*split.shape[:-1])
        batched[..., : self.used] = split
        batched[..., self.used :] = split[..., -1:]
        return batched
