"""The tabs. Each keeps its own choices and results, and draws itself from them and the session."""

from .controls import ControlsTab
from .games import GamesTab
from .network import NetworkTab
from .rules import RulesTab
from .sizing import SizingTab

TABS = {"Network": NetworkTab, "Controls": ControlsTab, "Rules": RulesTab, "Sizing": SizingTab, "Games": GamesTab}
