"""Timelines, time zones, and placing one series on the timeline of another."""
