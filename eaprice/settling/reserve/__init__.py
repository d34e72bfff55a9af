"""The aggregator's reserve: what each priced day has earned, and the balance that a night sees."""
