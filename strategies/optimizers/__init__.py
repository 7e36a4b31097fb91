"""Optimisers behind one ask-and-tell interface. MA-BFPSO is a Mesa model, and lives in `tieline.agents`."""

from .base import OPTIMIZERS, Optimizer, Scores, SearchSpace
from .pso import Pso
from .search import Search, SearchResult

__all__ = ["OPTIMIZERS", "Optimizer", "Pso", "Scores", "Search", "SearchResult", "SearchSpace"]
