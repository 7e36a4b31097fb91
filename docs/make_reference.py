"""Writes scenario-reference.md from the schema. A test fails when that page is out of date."""

import json
from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tieline.environment.economics.metrics import METRICS
from tieline.environment.scenario.spec import ScenarioSpec
from tieline.environment.schema.validation import tables_in
from tieline.runs.experiments.spec import ExperimentSpec

PAGE = Path(__file__).with_name("scenario-reference.md")

_INTRODUCTION = """\
# Scenario reference

<!-- Generated from the schema by `python docs/make_reference.py`. Edit the schema's docstrings, not this page. -->

A scenario is a TOML file. Paths are relative to it, and money is in any one currency. An unknown key is an error.
`--set dotted.key=value` changes a key for one command: a number picks an entry of a list, counting from 0, and `*`
picks all entries, as in `--set "microgrids.*.battery.c_rate=1"`.
"""


def _title(table: type[BaseModel]) -> str:
    name = table.__name__.removesuffix("Spec")
    return name[0] + "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in name[1:])


def _link(table: type[BaseModel]) -> str:
    return f"[{_title(table)}](#{_title(table).lower().replace(' ', '-')})"


def _choices(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for argument in get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]:
            yield from _choices(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default_factory or field.default
    if isinstance(value, BaseModel):
        given = value.model_dump(exclude_unset=True)
        return f"`{', '.join(f'{key} = {json.dumps(entry)}' for key, entry in given.items())}`" if given else ""
    if isinstance(value, float):
        return f"`{value:.4g}`"
    return f"`{json.dumps(value)}`" if isinstance(value, int | str) and value != "" else ""


def _section(table: type[BaseModel], heading: str) -> Iterator[str]:
    about = " ".join(cleandoc(table.__doc__ or "").split())
    yield f"\n{heading}\n\n{about}\n\n| Key | Default | Meaning |\n|---|---|---|"
    for key, field in table.model_fields.items():
        parts = [" ".join((field.description or "").split())]
        if choices := [f"`{choice}`" for choice in _choices(field.annotation) if f"`{choice}`" not in parts[0]]:
            parts.append(f"{'Also' if '`' in parts[0] else 'One of'}: {', '.join(choices)}.")
        if inner := dict.fromkeys(tables_in(field.annotation)):
            parts.append(f"See {' or '.join(map(_link, inner))}.")
        yield f"| `{field.alias or key}` | {_default(field)} | {' '.join(parts).strip().replace('|', chr(92) + '|')} |"


def _tables(table: type[BaseModel], seen: list[type[BaseModel]]) -> list[type[BaseModel]]:
    for field in table.model_fields.values():
        for inner in tables_in(field.annotation):
            if inner not in seen:
                seen.append(inner)
                _tables(inner, seen)
    return seen


def reference() -> str:
    lines = [_INTRODUCTION.rstrip()]
    for root, heading in ((ScenarioSpec, "## Scenario file"), (ExperimentSpec, "## Experiment file")):
        lines += _section(root, heading)
        for table in _tables(root, []):
            lines += _section(table, f"### {_title(table)}")
    lines.append(
        "\n## Metrics\n\nEach can be an objective or a limit. They are over the horizon unless they say per year."
    )
    lines.append("\n| Metric | Better | Meaning |\n|---|---|---|")
    lines += [
        f"| `{name}` | {'high' if each.maximize else 'low'} | {each.description} |" for name, each in METRICS.items()
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
