"""Fork a run, and take two ambulances out of the copy. Usage: what_if.py [ADDRESS]"""

import sys

from emsactors import SetInService
from emsactors_client import Client

SHORT = {"run.days": 0.5, "run.warmup_days": 0}

with Client(*sys.argv[1:]) as client, client.create("demo", SHORT) as run:
    run.run_until(120)
    with run.fork() as fork:
        for ambulance in run.layout.ambulances[:2]:
            fork.apply(SetInService(ambulance=ambulance, in_service=False))
        # Both meet the same calls, so the difference is due to the fleet alone.
        for name, arm in {"As it is": run, "With two fewer": fork}.items():
            arm.run()
            print(f"{name}: {arm.metrics()['response_mean_min']:.4f} min")
