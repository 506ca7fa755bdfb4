"""From histories to figures: metrics, the history checker, experiments and calibration."""
