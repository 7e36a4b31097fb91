"""One function for each question that a user can ask of a scenario. Each returns a typed result."""
