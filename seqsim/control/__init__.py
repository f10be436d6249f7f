"""Controllers: they own the measures and the budget, and stop the source."""
