"""Names for the array types in signatures, and a sum that is the same for any part of an array."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Array = NDArray[Any]


def sum_in_order(values: Floats) -> Floats:
    """Along the first axis. numpy's `sum` changes its order, and so its last bits, for a single column."""
    return (
        values.sum(axis=0)
        if math.prod(values.shape[1:]) > 1
        else np.stack([values] * 2, -1).sum(axis=0)[..., 0]
    )
