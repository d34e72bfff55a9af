"""Arguments in, tables out: the only code that prints or exits.

Each command imports what it needs in its body, so that `--help` and `bill` load no solver.
"""
