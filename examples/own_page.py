"""Tieline's views beside a plot of Mesa's, in a page of your own.

Try: SOLARA_TELEMETRY_MIXPANEL_ENABLE=false solara run examples/own_page.py --production --no-check-version
"""

from mesa.visualization import SolaraViz, make_plot_component

from tieline.agents import NetworkModel
from tieline.runs import load_scenario
from tieline.runs.app import BidsView, DispatchView, NetworkView

SCENARIO = load_scenario("four-microgrids")


class Market(NetworkModel):
    """SolaraViz builds a model from the values of its controls on each Reset."""

    def __init__(self, rule: str = "proportional") -> None:
        super().__init__(SCENARIO.with_rule(rule))


RULE = {"type": "Select", "label": "Rule", "value": "proportional", "values": ["proportional", "double-auction"]}

page = SolaraViz(
    Market(),
    components=[NetworkView, BidsView, DispatchView, make_plot_component("stored_kwh")],
    model_params={"rule": RULE},
    name="My market",
)
