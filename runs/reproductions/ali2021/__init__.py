"""Ali (2021): games between the owners of wind, PV and batteries, and peer trading among three towns."""

from ....environment.progress import Progress, part_of
from ...reports.report import Chart, Table
from ..checks import Check, Reproduction
from . import owner_chapters, town_chapters
from .chapter import Budget
from .inputs import three_towns

_CHAPTERS = (
    owner_chapters.chapter_2,
    owner_chapters.chapter_3,
    owner_chapters.chapter_4,
    town_chapters.chapter_5,
    town_chapters.chapter_6,
)
_EVALUATIONS, _QUICK_EVALUATIONS = 100 * 120, 200


def reproduce(quick: bool, seed: int, progress: Progress) -> Reproduction:
    towns, evaluations = three_towns(), _QUICK_EVALUATIONS if quick else _EVALUATIONS
    found = [
        item
        for number, chapter in enumerate(_CHAPTERS)
        for item in chapter(towns, Budget(evaluations, seed, part_of(progress, number, len(_CHAPTERS))))
    ]
    stand_ins = [
        "The thesis publishes no series. The loads have the BDEW household shape, stretched to each town's stated mean "
        "and peak. The weather is that of three American typical years, with the winds scaled to the stated means.",
        "Chapters 2 to 4 use Mount Magnet's load scaled to a peak of 10 MW, and one price of 0.12. The subsidy (20 %), "
        "the reserve price (0.001 per kWh and hour), the grid limits (half the peak), the bounds and the equal weights "
        "are ours.",
        f"A search over all sizes tried {evaluations:,} designs. Chapters 5 and 6 are joint optimisations, although "
        "the thesis calls them Nash equilibria, and use Tieline's metrics lcoe and profit.",
    ]
    return Reproduction(
        "ali2021",
        "Ali (2021), Development and improvement of renewable energy integrated with energy trading schemes based on "
        "advanced optimization approaches",
        stand_ins,
        [item for item in found if isinstance(item, Check)],
        [item for item in found if isinstance(item, Table)],
        [item for item in found if isinstance(item, Chart)],
    )
