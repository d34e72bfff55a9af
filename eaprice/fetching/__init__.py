"""Downloading what the sources with a provider need. No other code uses the network."""
