"""One microgrid's schedule for one day (Lee et al. 2021): its cost, for swarms, and its exact optimum."""
