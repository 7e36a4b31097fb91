"""The outage that must be survived whenever it starts, and what becomes of those at set times."""

from typing import Any

from ....environment.economics.ledger import Ledger
from ...reports.reliability_report import outage_verdicts
from ...studies.reliability.stated_outages import stated_outages
from ..elements import Element, el
from ..forms.field import Field
from ..session import Session


def survival_fields(session: Session) -> list[Element]:
    """Of `[resilience]`, which goes when its hours are emptied."""
    hours = Field.at(session, "resilience", "hours")

    def set_hours(value: Any) -> None:
        session.set(("resilience",) if value is None else hours.path, value)

    can_be_helped = session.latest and len(session.latest.sites) > 1
    alone = [Field.at(session, "resilience", "alone").draw()] if can_be_helped else []
    return [hours.draw(run=set_hours, placeholder="none"), *alone]


def outage_list(ledger: Ledger) -> Element | None:
    """The verdict on each stated outage of a run, in which nothing fails."""
    if not ledger.scenario.spec.outages:
        return None
    verdicts = outage_verdicts(stated_outages(ledger))
    entries = (el("li.survived" if each.survived else "li.lost", each.words) for each in verdicts)
    return el("ul.outages", entries, aria_label="The stated outages")
