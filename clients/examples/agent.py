"""One Gymnasium episode. Usage: agent.py [ADDRESS]; without one, it is played in process."""

import sys

import numpy as np

from emsactors_client.gym import RelocationEnv

server = sys.argv[1] if len(sys.argv) > 1 else None
with RelocationEnv("demo", {"run.days": 0.5, "run.warmup_days": 0}, server=server) as env:
    observation, info = env.reset(seed=0)
    total, finished = 0.0, False
    while not finished:
        # The emptiest station, and of those the nearest.
        cost = 1000 * observation["counts"] + observation["minutes"]
        action = np.where(info["action_mask"], cost, np.inf).argmin()
        observation, reward, finished, _, info = env.step(action)
        total += reward
    print(f"Minutes of response in all: {-total:.2f}")
