"""Many replications and many variants, on one process, on several, or on a cluster."""
