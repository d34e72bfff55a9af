"""What `api` needs besides the jobs: from Python's values to eaprice's, and back."""
