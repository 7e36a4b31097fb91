"""Ways to decide: trading rules, bidding, battery dispatch, optimisers and games."""

from ..environment import moved as moved
