"""What every layer shares: limits, names, units, notes and output formats."""
