"""A linear programme whose bounds grow with some sizes, solved again and again as those change."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ...environment.arrays import Floats
from ...environment.errors import TielineError

Numbers: TypeAlias = NDArray[np.intp]
Term: TypeAlias = tuple[Numbers, ArrayLike]
"""Columns, and their coefficients."""
Growth: TypeAlias = Sequence[tuple[int, ArrayLike]]
"""What a bound gains with each unit of some sizes: pairs of a size's number and that gain."""


class _Entries:
    """Collects the entries of a sparse matrix."""

    def __init__(self) -> None:
        self._parts: list[Any] = [(np.zeros(0, dtype=int),) * 3]

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._parts.append(np.broadcast_arrays(rows, columns, values))

    def matrix(self, shape: tuple[int, int]) -> Any:
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        matrix = sparse.csc_array((values.astype(float), (rows, columns)), shape)
        matrix.eliminate_zeros()
        return matrix


class Programme:
    """Columns and rows, added a block at a time.

    The sizes are no columns. Each would touch every step, and such dense columns are what makes the simplex method
    slow. They move the bounds instead, and the dual values tell what a change of size is worth.
    """

    def __init__(self, sizes: int) -> None:
        self.sizes, self.column_count, self.row_count = sizes, 0, 0
        self.column_data: list[Floats] = []
        self.row_data: list[Floats] = []
        self.entries, self.column_growth, self.row_growth = _Entries(), _Entries(), _Entries()
        self.whole: list[int] = []
        """The columns that `solve_mixed` holds to whole numbers."""

    def columns(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        most: ArrayLike = np.inf,
        growth: Growth = (),
        least: ArrayLike = 0.0,
        *,
        whole: bool = False,
    ) -> Numbers:
        """New columns from `least` to `most` plus its `growth`."""
        numbers = np.arange(self.column_count, self.column_count + count)
        self.column_count += count
        self.whole += numbers.tolist() * whole
        self.column_data.append(np.array([np.broadcast_to(part, count) for part in (cost, least, most)], dtype=float))
        for size, gain in growth:
            self.column_growth.add(numbers, size, gain)
        return numbers

    def rows(
        self, count: int, terms: Sequence[Term], most: ArrayLike = 0.0, growth: Growth = (), *, equal: bool = False
    ) -> Numbers:
        """New rows, in which the terms add up to at most, or exactly, `most` plus its `growth`.

        A term has a column for each row. A single row takes all the columns of its terms.
        """
        numbers = np.arange(self.row_count, self.row_count + count)
        self.row_count += count
        self.row_data.append(np.array([np.broadcast_to(part, count) for part in (most if equal else -np.inf, most)]))
        for columns, coefficients in terms:
            self.entries.add(numbers, columns, coefficients)
        for size, gain in growth:
            self.row_growth.add(numbers, size, gain)
        return numbers


class Solver:
    """HiGHS with a programme loaded. Each solution starts from the one before."""

    def __init__(self, programme: Programme, typical_cost: float | None = None) -> None:
        import highspy

        rows, columns = programme.row_count, programme.column_count
        cost, self._least, self._most = np.concatenate(programme.column_data, axis=1)
        self._row_least, self._row_most = np.concatenate(programme.row_data, axis=1)
        self._row_growth = programme.row_growth.matrix((rows, programme.sizes))
        self._column_growth = programme.column_growth.matrix((columns, programme.sizes))
        self._moving_rows = np.unique(self._row_growth.indices).astype(np.int32)
        self._moving_columns = np.unique(self._column_growth.indices).astype(np.int32)
        # HiGHS's tolerances are absolute, so the typical cost is brought near 1.
        self._money = typical_cost or (float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0)
        matrix, model = programme.entries.matrix((rows, columns)), highspy.HighsLp()
        model.num_row_, model.num_col_, model.col_cost_ = rows, columns, cost / self._money
        model.col_lower_, model.col_upper_ = self._least, self._most
        model.row_lower_, model.row_upper_ = self._row_least, self._row_most
        stored = model.a_matrix_
        stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.passModel(model)

    def solve(self, sizes: Floats) -> tuple[float, Floats]:
        """The least cost with these sizes, and its slope along each. No sizes cost less than this plane says."""
        solution = self._run(sizes)
        slope = np.array(solution.row_dual) @ self._row_growth + np.minimum(solution.col_dual, 0) @ self._column_growth
        return self._highs.getObjectiveValue() * self._money, slope * self._money

    def values(self, sizes: Floats) -> Floats:
        """The columns of the cheapest solution with these sizes."""
        return np.array(self._run(sizes).col_value)

    def set_costs(self, columns: Numbers, costs: ArrayLike) -> None:
        self._highs.changeColsCost(columns.size, *_flat(columns, np.divide(costs, self._money)))

    def set_bounds(self, columns: Numbers, least: ArrayLike, most: ArrayLike) -> None:
        """For columns without growth."""
        self._highs.changeColsBounds(columns.size, *_flat(columns, least, most))

    def set_rows(self, rows: Numbers, values: ArrayLike) -> None:
        """For equations without growth."""
        self._highs.changeRowsBounds(rows.size, *_flat(rows, values, values))

    def _run(self, sizes: Floats) -> Any:
        highs, rows, columns = self._highs, self._moving_rows, self._moving_columns
        gain, most = (self._row_growth @ sizes)[rows], (self._most + self._column_growth @ sizes)[columns]
        highs.changeRowsBounds(len(rows), rows, self._row_least[rows] + gain, self._row_most[rows] + gain)
        highs.changeColsBounds(len(columns), columns, self._least[columns], most)
        highs.run()
        if (status := highs.modelStatusToString(highs.getModelStatus())) != "Optimal":
            raise TielineError(f'HiGHS ended with the status "{status}"')
        return highs.getSolution()


def _flat(numbers: Numbers, *values: ArrayLike) -> list[Any]:
    flat = [np.broadcast_to(np.asarray(each, dtype=float), numbers.shape).ravel() for each in values]
    return [numbers.ravel().astype(np.int32), *flat]
