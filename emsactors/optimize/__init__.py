"""Location models, assignment, routing and queueing: arrays in, plan out."""
