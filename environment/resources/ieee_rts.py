"""The IEEE Reliability Test System (IEEE Trans. PAS-98(6), 1979): its units, and its load in per cent of peak."""

import numpy as np

from ..arrays import Floats

# fmt: off
PEAK_MW = 2850
GENERATORS = (  # MW, number of units, forced outage rate
    (12, 5, 0.02), (20, 4, 0.10), (50, 6, 0.01), (76, 4, 0.02), (100, 3, 0.04),
    (155, 4, 0.04), (197, 3, 0.05), (350, 1, 0.08), (400, 2, 0.12),
)
_WEEKS = np.array([
    86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4,
    75, 72.1, 80, 75.4, 83.7, 87, 88, 85.6, 81.1, 90, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9, 72.6, 70.5, 78, 69.5, 72.4,
    72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2,
])
_DAYS_FROM_MONDAY = np.array([93, 100, 98, 96, 94, 77, 75])
_HOURS = np.array([  # by season, then weekday or weekend
    [  # winter
        [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63],
        [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81],
    ],
    [  # summer
        [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72],
        [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80],
    ],
    [  # spring and autumn
        [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70],
        [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85],
    ],
])
# fmt: on
_SEASON_OF_WEEK = np.repeat([0, 2, 1, 2, 0], [8, 9, 13, 13, 9])


def load_share(week: np.ndarray, weekday: np.ndarray, hour: np.ndarray) -> Floats:
    """Load as a share of the annual peak. All three count from 0; the 53rd week repeats the 52nd."""
    week = np.minimum(week, 51)
    hourly = _HOURS[_SEASON_OF_WEEK[week], (weekday >= 5).astype(int), hour]
    return _WEEKS[week] * _DAYS_FROM_MONDAY[weekday] * hourly / 100**3
