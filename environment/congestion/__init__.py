"""The limits of the grid that the microgrids share, the cuts that keep them, and the DNO's record of both."""
