"""Tariffs on a timeline, meter readings, and the bill."""
