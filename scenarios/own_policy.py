"""Drives the demo from Python, and sets a policy of our own beside two built-in ones.

python scenarios/own_policy.py
"""

import numpy as np

import emsactors


class LargestGap:
    """Sends each freed ambulance to the station that reaches the most uncovered demand."""

    def relocate(self, view: emsactors.RelocationView) -> emsactors.Relocation:
        territory, counts, moves = view.territory, view.counts.copy(), {}
        reach = territory.within(
            territory.zone_minutes, territory.coverage_radius_min, view.time_min
        )
        for ambulance in view.unplaced:
            uncovered = territory.weights(view.time_min) * (counts @ reach == 0)
            gains = np.where(counts < territory.geography.capacity, reach @ uncovered, -1)
            moves[ambulance] = station = int(gains.argmax())
            counts[station] += 1
        return emsactors.Relocation(moves)


def main() -> None:
    vary = {"relocation.policy": ["home", "mclp", LargestGap]}
    comparison = emsactors.compare("demo", vary, {"run.replications": 4})
    print("Share of calls within 8 minutes, less that of the first policy:")
    print(comparison.differences.query("metric == 'within_8_min'").to_string(index=False))


if __name__ == "__main__":
    main()
