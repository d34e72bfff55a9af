"""Everything that eaprice keeps on disk: runs, the ledger, and their locks."""
