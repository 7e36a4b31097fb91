"""Solution concepts for any payoff function. They know nothing of microgrids."""

from .bargaining import Bargain, bargain, split_surplus
from .coalitions import CoalitionGame
from .nash import Dynamics, Equilibrium, nash_equilibrium
from .nucleolus import least_core_excess, nucleolus
from .shapley import sampled_shapley, shapley
from .strategic import Maximiser, StrategicGame

__all__ = [
    "Bargain",
    "CoalitionGame",
    "Dynamics",
    "Equilibrium",
    "Maximiser",
    "StrategicGame",
    "bargain",
    "least_core_excess",
    "nash_equilibrium",
    "nucleolus",
    "sampled_shapley",
    "shapley",
    "split_surplus",
]
