"""What members are charged for their settled days, and the documents that say so."""
