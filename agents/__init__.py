"""The Mesa agents, and the two Mesa models: the network, and the lattice of optimiser agents."""

from .aggregator import AggregatorAgent
from .assets import GeneratorAgent, PvAgent, WindAgent
from .battery import BatteryAgent
from .dno import DnoAgent
from .lattice import LatticeModel, OptimizerAgent
from .load import LoadAgent
from .messages import Bid, Clearing, Tariff, Trade
from .microgrid import MicrogridAgent
from .network_model import NetworkModel

__all__ = [
    "AggregatorAgent",
    "BatteryAgent",
    "Bid",
    "Clearing",
    "DnoAgent",
    "GeneratorAgent",
    "LatticeModel",
    "LoadAgent",
    "MicrogridAgent",
    "NetworkModel",
    "OptimizerAgent",
    "PvAgent",
    "Tariff",
    "Trade",
    "WindAgent",
]
