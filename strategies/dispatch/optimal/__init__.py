"""`optimal`: the cheapest use of batteries, with the horizon's prices, load and weather known."""
