"""The files that are no time series: members, choices, outages and adjustments."""
