"""From a project's keys to its scenario."""

from ....environment.scenario import Scenario
from ....environment.scenario.data_folder import DataFolder
from ...scenarios import load_scenario
from .edits import Keys
from .file_names import check_inside
from .store import Project


def is_empty(keys: Keys) -> bool:
    return not (keys.get("microgrids") or keys.get("members") or "feeder" in keys)


def scenario_of(keys: Keys, name: str, data: DataFolder) -> Scenario:
    check_inside(keys, data.path)
    return load_scenario(Scenario.build(keys, name, data))


def fault_in_words(error: str, project: Project) -> str:
    """Without the project's name and folder, which say nothing to its user."""
    fault = error.replace(f" Paths are relative to {project.folder.resolve()}.", "")
    return "\n".join(line.removeprefix(f"{project.name}: ") for line in fault.splitlines())
