"""An open simulator and optimiser for ambulance services."""
