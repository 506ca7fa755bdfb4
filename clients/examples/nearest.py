"""Be the dispatcher: send the nearest ambulance to every call. Usage: nearest.py [ADDRESS]"""

import sys

from emsactors import Dispatch
from emsactors_client import Client, RemoteDispatchView

SHORT = {"run.days": 0.5, "run.warmup_days": 0}

with Client(*sys.argv[1:]) as client, client.create("demo", SHORT) as run:
    run.control(dispatch=True)
    while not run.finished:
        if isinstance(view := run.pending, RemoteDispatchView):
            run.answer(Dispatch(view.candidates[view.minutes.argmin()]))
        else:
            run.run()
    print(f"Mean response: {run.metrics()['response_mean_min']:.4f} min")
