"""Drives the demo from Python, and sets a policy of our own beside two built-in ones.

python scenarios/own_policy.py
"""

import numpy as np

import emsactors


class LargestGap:
    """Sends each freed ambulance to the station that reaches the most uncovered demand."""

    def relocate(self, view: emsactors.RelocationView) -> emsactors.Relocation:
        territory, counts, moves = view.territory, view.counts.copy(), {}
        reach = territory.within(territory.zone_minutes, territory.coverage_min, view.time_min)
        for ambulance in view.unplaced:
            uncovered = territory.weights(view.time_min) * (counts @ reach == 0)
            gains = np.where(counts < territory.geography.capacity, reach @ uncovered, -1)
            moves[ambulance] = station = int(gains.argmax())
            counts[station] += 1
        return emsactors.Relocation(moves)


def main() -> None:
    scenario = emsactors.load("demo", {"run.replications": 4})
    runs = {
        "home": emsactors.run(scenario, {"relocation.policy": "home"}),
        "mclp": emsactors.run(scenario),
        "ours": emsactors.run(scenario, relocation=LargestGap),
    }
    for name, results in runs.items():
        mean, low, high = results.metrics.loc["within_8_min"]
        print(f"{name}: {mean:.1%} within 8 minutes ({low:.1%} to {high:.1%})")


if __name__ == "__main__":
    main()
