"""Questions about prices: why these, how risky, and how they would have done."""
