"""From YAML to a frozen, typed config."""
