"""Keep a copy of a run's state from its stream. Usage: dashboard.py [ADDRESS]"""

import sys

from emsactors_client import Client

with Client(*sys.argv[1:]) as client, client.create("demo", {"run.days": 1}) as run:
    run.play(minutes_per_second=2000)
    for state in run.follow():
        available = sum(ambulance.available for ambulance in state.ambulances)
        print(f"Minute {state.time_min:4.0f}: {available} available, {len(state.requests)} open")
