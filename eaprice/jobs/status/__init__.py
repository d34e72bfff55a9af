"""Whether all is well: what `eaprice status` looks at. It changes nothing."""
