"""The table of decoders, each with the soft buffer that it reads."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.nr import min_sum, sum_product
from harq.nr.block import CodeBlock, Indices, Rows
from harq.nr.encoder import Bits
from harq.nr.lanes import BYTE_LANES

#: A row of LLRs for each word, in a decoder's own steps and type, padded for a vector.
Soft = NDArray[Any]


class Decoder(NamedTuple):
    """A decoder, and how it wants its LLRs."""

    #: ``decodes(block, rows, iterations, soft, words, which)``: whether each of ``soft[which]``
    #: gives the packet of its codeword, with these rows of the base graph.
    decodes: Callable[[CodeBlock, Rows, int, Soft, Bits, Indices], NDArray[np.bool_]]
    kind: type[np.number]
    #: The steps in an LLR of 1, by the bits of a symbol.
    steps: Callable[[int], float]
    #: In steps: where the soft buffer saturates, and what it holds for a filler bit.
    limit: float
    certain: float

    def blank(self, block: CodeBlock, count: int) -> Soft:
        """The soft buffers of words of which nothing has been received."""
        soft = np.zeros((count, block.length + BYTE_LANES), self.kind)
        soft[:, block.fillers] = self.certain
        return soft


DECODERS = {
    "sum-product": Decoder(
        sum_product.decodes, np.float32, lambda _: 1.0, sum_product.SURE, sum_product.SURE
    ),
    "min-sum": Decoder(
        min_sum.decodes, np.int8, min_sum.steps, float(min_sum.LIMIT), min_sum.CERTAIN
    ),
}
