"""Small CasADi helpers."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from service.core.types import Array

Symbols = dict[str, ca.SX]


def smooth_positive(value: ca.SX, epsilon: float) -> ca.SX:
    """max(value, 0), rounded over about √epsilon."""
    return (value + ca.sqrt(value**2 + epsilon)) / 2


def pick(vector: ca.SX, indices: ArrayLike | slice) -> ca.SX:
    """vector[indices] as a column: CasADi's own indexing turns a vector of one entry into a row."""
    return vector[np.arange(vector.numel())[indices].tolist(), 0]  # type: ignore[index]


def sum_by(values: ca.SX, groups: Sequence[int] | np.ndarray, count: int) -> ca.SX:
    totals = ca.SX.zeros(count)
    for index, group in enumerate(groups):
        totals[int(group)] += values[index]
    return totals


class Compiled:
    """A function called through fixed buffers: converting arguments would cost more than evaluating it.

    Results are the outputs' non-zeros, and the next call overwrites them.
    """

    def __init__(self, inputs: list[ca.SX], outputs: list[ca.SX]) -> None:
        self.function = ca.Function("f", inputs, outputs, {"cse": True})
        self.inputs = [np.zeros(symbol.nnz()) for symbol in inputs]
        self.outputs = [np.zeros(self.function.nnz_out(index)) for index in range(len(outputs))]
        self._buffer, self.run = self.function.buffer()
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        for array, argument in zip(self.inputs, arguments, strict=True):
            array[:] = argument
        self.run()
        return self.outputs
