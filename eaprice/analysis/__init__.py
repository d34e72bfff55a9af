"""The jobs behind the commands: pricing a night, and what follows from a run."""
