import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "environment": set(),
    "strategies": {"environment"},
    "agents": {"environment", "strategies"},
    "runs": {"environment", "strategies", "agents"},
}


def imports_of(path):
    """The top-level folders that a file imports from; "tieline" for an import that is not relative."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) - node.level + 1]
            for alias in node.names:
                yield (*base, *(node.module or alias.name).split("."))[0]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from ("tieline" for module in modules if module.split(".")[0] == "tieline")


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(folder):
    found = {(path.name, target) for path in (ROOT / folder).rglob("*.py") for target in imports_of(path)}
    assert found
    assert {pair for pair in found if pair[1] not in MAY_IMPORT[folder] | {folder}} == set()
