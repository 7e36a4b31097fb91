"""The Mesa agents, and their models: the network, the years of adoption, and the lattice of optimiser agents."""

from .adoption.offer import Offer
from .adoption.owner import OwnerAgent
from .lattice.model import LatticeModel, OptimizerAgent
from .network.aggregator import AggregatorAgent
from .network.assets import GeneratorAgent, PlantAgent, PvAgent, WindAgent
from .network.base import agent_type
from .network.battery import BatteryAgent
from .network.dno import DnoAgent
from .network.flexible import FlexibleLoadAgent
from .network.load import LoadAgent
from .network.messages import Bid, Clearing, Tariff, Trade
from .network.microgrid import MicrogridAgent
from .network.model import NetworkModel

__all__ = [
    "AggregatorAgent",
    "BatteryAgent",
    "Bid",
    "Clearing",
    "DnoAgent",
    "FlexibleLoadAgent",
    "GeneratorAgent",
    "LatticeModel",
    "LoadAgent",
    "MicrogridAgent",
    "NetworkModel",
    "Offer",
    "OptimizerAgent",
    "OwnerAgent",
    "PlantAgent",
    "PvAgent",
    "Tariff",
    "Trade",
    "WindAgent",
    "agent_type",
]
