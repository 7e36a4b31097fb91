"""A programme solved once, with its sizes among the unknowns and some columns whole."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ...environment.arrays import Floats
from ...environment.errors import TielineError
from ...environment.programme import Programme


class InfeasibleError(TielineError):
    """The programme has no solution."""


def solve_mixed(
    programme: Programme, size_costs: Sequence[float], size_ranges: Sequence[tuple[float, float, float]]
) -> tuple[float, Floats]:
    """The least cost, and the columns' values. A size's range is its least, its most, and its unit or 0."""
    rows, columns = programme.row_count, programme.column_count
    cost, least, most = np.concatenate(programme.column_data, axis=1)
    row_least, row_most = np.concatenate(programme.row_data, axis=1)
    smallest, largest, unit = np.transpose(size_ranges)
    scale = np.where(unit > 0, unit, 1.0)
    row_growth = programme.row_growth.matrix((rows, programme.sizes)) * scale
    column_growth = programme.column_growth.matrix((columns, programme.sizes))
    growing = np.unique(column_growth.indices)
    limited = sparse.hstack(
        [sparse.csr_array(sparse.eye_array(columns))[growing], -(column_growth * scale).tocsr()[growing]]
    )
    constraints: list[Any] = [
        (sparse.hstack([programme.entries.matrix((rows, columns)), -row_growth]), row_least, row_most),
        (limited, -np.inf, most[growing]),
    ]
    lower: Any = np.r_[least, smallest / scale]
    upper: Any = np.r_[np.where(np.isin(np.arange(columns), growing), np.inf, most), largest / scale]
    found = milp(
        np.r_[cost, size_costs * scale],
        integrality=np.r_[np.isin(np.arange(columns), programme.whole), unit > 0],
        bounds=Bounds(lower, upper),
        constraints=[LinearConstraint(*each) for each in constraints],
        options={"mip_rel_gap": 1e-6, "time_limit": 60},
    )
    if found.x is None:
        raise (InfeasibleError if found.status == 2 else TielineError)(f'HiGHS ended with "{found.message}"')
    return float(found.fun if found.get("mip_dual_bound") is None else min(found.mip_dual_bound, found.fun)), found.x[
        :columns
    ]
