"""The terminals of one 12 V lead-acid module. Its charge follows the common battery."""

import numpy as np

from ..arrays import Floats


def module_voltage(soc: Floats, charge_kw: Floats) -> Floats:
    """Volts at a state of charge (Patnaik et al. 2022, Eq. 6). At rest, the discharge curve holds."""
    return np.where(charge_kw > 0, 13.5 + 2.4 * soc, 12.59 - 2.04 * (1 - soc))


def module_current(soc: Floats, charge_kw: Floats) -> Floats:
    """Amperes into a module that takes in `charge_kw`; both are negative while it discharges."""
    return 1000 * charge_kw / module_voltage(soc, charge_kw)
