"""Who belongs to the community, what each has chosen, and whose turbine is out of service."""
