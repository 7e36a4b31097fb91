"""What fails and how often, and how the weather varies."""
