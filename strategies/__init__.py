"""Ways to decide: trading rules, bidding, battery dispatch, optimisers and games."""
