"""Reading series and weather from files."""

from .series import read_series
from .weather import read_weather

__all__ = ["read_series", "read_weather"]
