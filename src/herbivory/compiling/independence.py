"""Tell LLVM that the rounds of a loop are independent of one another.

To prove that itself, it compares each pair of rows that the loop writes. With many variables that takes long, and it
then gives up on vectors. See `llvm.loop.parallel_accesses` in LLVM's language reference.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir


class _Distinct(ir.MDValue):
    """Metadata that LLVM does not merge with others of the same content."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    __eq__, __hash__ = object.__eq__, object.__hash__


def declare_independent(body: Sequence[Any], way_back: Any) -> None:
    """Of the blocks of a loop's body, and the branch that ends a round."""
    module = way_back.module
    accesses = _Distinct(module)
    for block in body:
        for instruction in block.instructions:
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr):
                instruction.set_metadata("llvm.access.group", accesses)

    loop = _Distinct(module)
    loop.operands = loop, module.add_metadata(["llvm.loop.parallel_accesses", accesses])
    way_back.set_metadata("llvm.loop", loop)
