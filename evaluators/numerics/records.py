"""Arrays of records, whose fields a kernel reads as attributes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any  # one of them


def record(ints: str = "", floats: str = "") -> np.dtype[Any]:
    """The type of a record with these fields, whose names are separated by spaces."""
    fields = [(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields)
