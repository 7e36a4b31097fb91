"""Reports and pictures of many members: nothing is piled up, and the files have everything."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from builders import build, line, market, write
from tieline.runs import game, simulate
from tieline.runs.reports.drawing.layout import BUS, layout_of, text_width
from tieline.runs.reports.game_report import game_report
from tieline.runs.reports.network_chart import draw_network
from tieline.runs.reports.page import html_page
from tieline.runs.reports.report import Table
from tieline.runs.reports.style import render_png


def lines_of(shape, names):
    starts = [names[number // 2] for number in range(len(names))] if shape == "tree" else names
    return None if shape == "unnamed" else [line(*pair) for pair in zip(starts, names[1:], strict=False)]


def test_a_long_table_shows_its_first_rows_its_spread_and_its_total():
    frame = pd.DataFrame({"npv": [*range(101), 5050]}, pd.Index([*map(str, range(101)), "total"], name="microgrid"))
    short, words = Table("cases", "", frame).cut_short()
    assert (short.frame["npv"].tolist(), words) == ([*range(10), 0, 50, 100, 5050], "The first 10 of 101 rows.")
    assert len(Table("cases", "", frame.iloc[:30]).cut_short()[0].frame) == 30
    assert len(Table("checks", "", frame.rename_axis("item")).cut_short()[0].frame) == 102


def test_the_terminal_and_the_page_are_short_and_the_files_whole(tieline, tmp_path):
    path = write({f"home{number:02}": {"net": number - 25.0} for number in range(60)})
    printed = tieline("run", path, "--out", tmp_path)
    assert len(printed.out.splitlines()) < 45 and "business_case.csv has all" in printed.out
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count('">home50</td>') == 0
    assert len(pd.read_csv(tmp_path / "accounts.csv")) == 61 and (tmp_path / "spread.png").exists()


def test_a_large_game_has_short_sentences_and_narrow_tables():
    scenario = market({f"home{number:02}": number - 25.0 for number in range(60)})
    report = game_report(game(scenario, concept="shapley", fixed_sizes=True, samples=4))
    html_page(report, {chart.name: render_png(chart) for chart in report.charts}, {})
    cells = [table.cut_short()[0].cells() for table in report.tables]
    assert max(len("".join(row)) for _, rows in cells for row in rows) < 90
    assert max(map(len, report.summary)) < 260 and max(len(rows) for _, rows in cells) <= 15


@pytest.mark.parametrize("count", [30, 41, 80, 500])
@pytest.mark.parametrize("shape", ["chain", "tree", "unnamed"])
def test_in_the_app_no_name_or_circle_is_on_another(count, shape):
    names = [f"home{number}" for number in range(count)]
    keys = {} if shape == "unnamed" else {"tie_lines": lines_of(shape, names)}
    layout = layout_of(build({name: {} for name in names}, time={"days": 1}, **keys).network)
    places, radius = layout.places, layout.radius
    assert radius >= 4 and ((places - radius > BUS[:2]) & (places + radius < BUS[2:])).all()
    assert (np.linalg.norm(places[:, None] - places, axis=2) < 2 * radius).sum() == count
    assert len(layout.labels) == count * (count <= 80)
    for name, spot in layout.labels:
        assert (np.abs(places - spot) >= np.array([text_width(name) / 2, 6]) + radius).any(axis=1).all()


@pytest.mark.parametrize("shape", ["chain", "tree"])
def test_in_the_report_no_name_is_on_a_node_or_another_name(shape):
    names = [f"the home at number {number}" for number in range(30)]
    run, figure = (
        simulate(market(dict.fromkeys(names, 1), lines_of(shape, names))),
        Figure((8, 5.5), layout="constrained"),
    )
    draw_network(figure, run)
    figure.draw_without_rendering()
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text().startswith("th")]
    nodes = [each.get_window_extent() for each in axes.patches if isinstance(each, Circle) and each.radius > 6]
    assert len(boxes) >= 20 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert len(nodes) == 30 and not any(box.overlaps(node) for box in boxes for node in nodes)
