"""Results as plain JSON values."""

import math
from typing import Any

import numpy as np


def finite_or_none(value: Any) -> Any:
    """Nested data as JSON holds it: plain numbers, and `None` for NaN and infinity."""
    if isinstance(value, dict):
        return {key: finite_or_none(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [finite_or_none(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return (value + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value
