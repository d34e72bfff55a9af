"""Finding the runs and the measurements that the reserve counts."""
