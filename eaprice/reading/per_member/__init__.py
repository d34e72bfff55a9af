"""Putting the members' values together from all the files of one key."""
