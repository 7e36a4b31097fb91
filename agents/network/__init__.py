"""The Mesa model of a network of microgrids, and its agents."""
