"""Which files a key of the config stands for, and opening each of them once."""
