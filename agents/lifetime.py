"""Freeing finished Mesa models."""

import mesa


def release(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents through a table on their class, which would keep every model alive for good."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def dismantle(model: mesa.Model) -> None:
    """Empty a model that nobody will look at again.

    A model and its agents refer to each other, so their arrays would wait for the garbage collector, which counts
    objects and not bytes, and lets many large runs pile up.
    """
    release(model)
    for holder in (*model.agents, model):
        vars(holder).clear()
