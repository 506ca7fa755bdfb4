"""Keep a copy of a run's state from its stream. Usage: dashboard.py [ADDRESS]"""

import sys

from emsactors_client import Client

SHORT = {"run.days": 0.5, "run.warmup_days": 0}

with Client(*sys.argv[1:]) as client, client.create("demo", SHORT) as run:
    run.play(minutes_per_second=1000)
    for state in run.follow():
        available = sum(ambulance.available for ambulance in state.ambulances)
        print(f"Minute {state.time_min:4.0f}: {available} available, {len(state.requests)} open")
