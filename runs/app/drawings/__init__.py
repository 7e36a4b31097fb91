"""Pictures of a ledger or a search, as SVG. They are quick enough to draw anew in every frame."""
