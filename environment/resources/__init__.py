"""Weather, what sun and wind yield from it, and standard loads."""
