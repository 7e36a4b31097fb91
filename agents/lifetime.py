"""Freeing finished Mesa models."""

import mesa


def release(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents through a table on their class, which would keep every model alive for good."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
