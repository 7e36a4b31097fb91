"""From what happened in each step to costs, and to the figures by which designs are judged."""
