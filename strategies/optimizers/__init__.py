"""Optimisers behind one ask-and-tell interface. MA-BFPSO is a Mesa model, and lives in `tieline.agents`."""

from ...environment.registry import Deferred
from .base import OPTIMIZERS, Optimizer, Scores, SearchSpace
from .baselines import DifferentialEvolution, Nsga2
from .bf_pso import BfPso
from .dg_pso import DgPso
from .front_search import Front, FrontSearch
from .ica import Ica
from .mag_pso import MagPso
from .mohhoa import Mohhoa
from .mopso import Mopso
from .pareto import best_compromise, hypervolume
from .pso import Pso
from .search import Search, SearchResult

OPTIMIZERS.setdefault("ma-bfpso", Deferred("agents.lattice.model", "MaBfpso"))

__all__ = [
    "OPTIMIZERS",
    "BfPso",
    "DgPso",
    "DifferentialEvolution",
    "Front",
    "FrontSearch",
    "Ica",
    "MagPso",
    "Mohhoa",
    "Mopso",
    "Nsga2",
    "Optimizer",
    "Pso",
    "Scores",
    "Search",
    "SearchResult",
    "SearchSpace",
    "best_compromise",
    "hypervolume",
]
