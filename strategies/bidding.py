"""What a microgrid bids."""

from ..environment.compiled import law
from ..environment.grid import NEGLIGIBLE_KWH


@law
def bid_quantities(position: float) -> tuple[float, float]:
    """The kWh to sell and to buy, for a surplus (`position` > 0) or a shortfall. Rounding is no bid."""
    return position if position > NEGLIGIBLE_KWH else 0.0, -position if position < -NEGLIGIBLE_KWH else 0.0
