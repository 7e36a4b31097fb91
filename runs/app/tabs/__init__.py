"""The tabs. Each keeps its own choices and results, and draws itself from them and the session.

A tab is drawn only with a scenario that has microgrids, unless it sets `needs_scenario` or `needs_microgrids` to false.
One that has fields for keys of the project sets `edits_keys`. It stays on show while an edit is read or is at fault,
so it may count only on the session's `latest` scenario.
"""

from .answer import AnswerTab
from .feeder import FeederTab
from .games import GamesTab
from .network import NetworkTab
from .policy import PolicyTab
from .project import ProjectTab
from .reliability import ReliabilityTab
from .rules import RulesTab
from .sizing import SizingTab

TABS = {
    "Project": ProjectTab,
    "Answer": AnswerTab,
    "Network": NetworkTab,
    "Rules": RulesTab,
    "Sizing": SizingTab,
    "Games": GamesTab,
    "Policy": PolicyTab,
    "Reliability": ReliabilityTab,
    "Feeder": FeederTab,
}
