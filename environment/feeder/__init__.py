"""Distribution feeders: their data, their AC power flow, and what microgrids do to them."""
