"""The types of the arrays that are passed around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Record: TypeAlias = Any
"""One structured row. Compiled code reads its fields as attributes, which no type checker can follow."""
Records: TypeAlias = Any
