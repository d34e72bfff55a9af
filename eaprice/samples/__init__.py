"""Synthetic inputs to try eaprice on. They resemble no real market, and no real people."""
