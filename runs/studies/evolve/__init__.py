"""`evolve`: what owners build over the years, while the DNO resets a price to cover its costs."""

from collections.abc import Iterator, Sequence
from numbers import Integral

from ....agents.adoption.model import AdoptionModel
from ....agents.adoption.owner import OwnerAgent
from ....agents.lifetime import dismantle
from ....environment.economics.vintages import Stock
from ....environment.errors import InputError
from ....environment.notices import Notice, caution, with_cure
from ....environment.progress import Progress, is_stopping
from ....environment.scenario import Scenario
from ....environment.scenario.terms import is_number
from ....strategies.optimizers.base import OptimizerFactory
from ...scenarios import ScenarioLike
from ..entry import begin, no_microgrids, study
from ..policy.doubts import bounds_notice, budget_notice
from ..policy.followers import Play
from ..policy.pace import Pace
from .record import Record
from .recovery import first_books, recovery_of
from .result import EvolveResult
from .searches import Searches

_MAX_YEARS = 200
_SEEDS = 8


@study("evolve", can_stop=True)
def evolve(
    scenario: ScenarioLike,
    *,
    years: int = 10,
    recover: str | None = None,
    adoption: float = 1.0,
    seeds: int | None = None,
    owner_type: type[OwnerAgent] = OwnerAgent,
    optimizer: str | OptimizerFactory | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> EvolveResult:
    """Let the owners add what pays them, year by year, while the DNO resets one key to cover its costs.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        years: How many.
        recover: A dotted key, such as `grid.buy_price`. After each year the DNO moves it to where that year would have
            left no margin. Default: the terms stay as they are.
        adoption: The share of the owners who are drawn each year, and may then add something.
        seeds: How often the years are run, each time with other draws. Default: 1, or 8 if `adoption` is below 1.
        owner_type: A subclass of `OwnerAgent` for all owners. A scenario's `agents` can name others.
        optimizer: Of the owners' searches, as in `game`.
        evaluations: The budget of a search over all sizes, as in `game`.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        progress: Called with the work done and the work in all. If it raises `Stop`, the result has the years so far.

    Returns:
        A row for each year, every purchase, and whether the key comes to rest or runs away.

    Examples:
        >>> from tieline.runs import evolve, load_scenario
        >>> dno = {"wholesale_price": 0.08, "fixed_cost": 300_000}
        >>> two_days = load_scenario("four-microgrids", {"time.days": 2, "dno": dno})
        >>> found = evolve(two_days, years=2, recover="grid.buy_price", evaluations=200)
        >>> list(found.years.index), list(found.terms)
        ([1, 2], ['grid.buy_price'])
    """
    scenario, seed = begin(scenario, seed)
    if not scenario.sites:
        raise no_microgrids(scenario, "build anything")
    _check_arguments(years, adoption, seeds, owner_type)
    count = seeds or (_SEEDS if adoption < 1 else 1)
    # The seeds of a sweep lie side by side, and must share no runs.
    plays = [Play.checked(optimizer, evaluations, seed * count + number) for number in range(count)]
    recovery = None if recover is None else recovery_of(scenario, recover, Searches(plays[0], lambda _: None))

    pace = Pace(progress, years * len(plays))
    engines = [Searches(play, pace.spend) for play in plays]
    records = [Record(each.play.seed, first_books(scenario, {}, each)) for each in engines]
    models = [AdoptionModel(scenario, each, recovery, adoption, owner_type, each.play.seed) for each in engines]
    try:
        for _ in range(years):
            _run_a_year(models, records, pace)
            if is_stopping():
                break
    finally:
        for model in models:
            dismantle(model)
    notices = (*_notices(scenario, records, years), *budget_notice(scenario, evaluations))
    pace.finish()
    return EvolveResult(scenario, recover, float(adoption), notices, pace.evaluations, tuple(records))


def _run_a_year(models: Sequence[AdoptionModel], records: Sequence[Record], pace: Pace) -> None:
    """For all seeds. A year that was cut short is kept only if it is the first."""
    for model in models:
        model.step()
        pace.advance()
        if is_stopping() and records[0].years:
            return
    for model, record in zip(models, records, strict=True):
        assert model.last_year
        record.add(model.last_year, model.stock, model.terms)


def _check_arguments(years: int, adoption: float, seeds: int | None, owner_type: type[OwnerAgent]) -> None:
    if isinstance(years, bool) or not isinstance(years, Integral) or not 1 <= years <= _MAX_YEARS:
        raise InputError(f"years must be a whole number from 1 to {_MAX_YEARS}, not {years!r}.")
    if not is_number(adoption) or not 0 < adoption <= 1:
        raise InputError(f"adoption is a share, above 0 and at most 1, not {adoption!r}. For a fifth, write 0.2.")
    if seeds is not None and (isinstance(seeds, bool) or not isinstance(seeds, Integral) or seeds < 1):
        raise InputError(f"seeds must be a whole number, 1 or more, not {seeds!r}.")
    if not (isinstance(owner_type, type) and issubclass(owner_type, OwnerAgent)):
        raise InputError(f"owner_type must be a subclass of tieline.agents.OwnerAgent, not {owner_type!r}.")


def _notices(scenario: Scenario, records: Sequence[Record], years: int) -> Iterator[Notice]:
    if is_stopping():
        done = len(records[0].years)
        rough = " The first year may have been cut short, and is rough." * (done == 1)
        yield caution("search.stopped", f"It was stopped after {done} of {years} years.{rough}")
    elif unsettled := sorted({year for each in records for year in each.unsettled_years}):
        words = (
            f"The owners' plans reached no equilibrium in year {', '.join(map(str, unsettled))}. They bought their "
            "last plans, and some could have done better."
        )
        yield caution("evolve.unsettled", with_cure(words, "More --evaluations may help.", "More designs may help."))
    yield from bounds_notice({label: "max" for each in records for label in each.at_maximum})
    stock = Stock(scenario)
    if not stock.is_chosen.any():
        yield caution("evolve.nothing-to-size", 'No asset has "max_kw" or "max_kwh", so no owner can add anything.')
    if any(each.searched and each.of_line for each in scenario.variables):
        yield caution("evolve.lines", "Tie-lines and the DNO's assets keep the sizes that the scenario states.")
