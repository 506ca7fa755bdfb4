"""Frames a second of `emsactors view` in headless Chromium.

A frame is a new state of the run that reached the screen. The baseline is how often the same
browser paints meanwhile, which is what makes ambulances glide between frames.

    python benchmarks/page.py
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from emsactors.display.page.tab import STEPS_MIN
from tests.display.page.browser import CHROMIUM, Visit, chromium, served

SECONDS = 6
TARGETS = {"demo": 5, "montreal": 2}
# Side by side or not, and the minutes in a step: the page's first speed, and a brisk one.
CASES = ((False, 0.25), (False, 2), (True, 0.25))
COUNT = """seconds => new Promise(done => {
  const header = document.querySelector('.ems-header'), start = performance.now();
  let frames = 0, paints = 0, gap = 0, last = start, shown = header.dataset.frame;
  requestAnimationFrame(function paint() {
    const now = performance.now();
    paints++;
    gap = Math.max(gap, now - last);
    if (header.dataset.frame !== shown) {
      [frames, shown, last] = [frames + 1, header.dataset.frame, now];
    }
    const taken = (now - start) / 1000;
    if (taken < seconds) requestAnimationFrame(paint);
    else done([frames / taken, paints / taken, gap]);
  });
})"""


def measure(visit: Visit, scenario: str, compare: bool, step_min: float) -> list[float]:
    visit.choose("scenario", scenario)
    if compare:
        visit.choose("compare", True)
    visit.set_speed(STEPS_MIN.index(step_min))
    visit.press("▶")
    figures = visit.page.evaluate(COUNT, SECONDS)
    visit.press("❚❚")
    return figures


def main() -> int:
    if not CHROMIUM:
        sys.exit("There is no chromium on the PATH.")
    print("scenario  maps  min a step  frames/s  target  longest gap, ms  paints/s")
    missed = False
    with served("demo") as (address, _), chromium() as browser:
        visit = Visit(browser.new_context(viewport={"width": 1366, "height": 768}), address)
        for compare, step_min in CASES:
            for scenario, target in TARGETS.items():
                frames, paints, gap_ms = measure(visit, scenario, compare, step_min)
                missed |= frames < target
                print(
                    f"{scenario:9} {1 + compare:4} {step_min:11g} {frames:9.1f} {target:7} "
                    f"{gap_ms:16.0f} {paints:9.0f}"
                )
    if visit.faults:
        print("Faults in the browser:", *visit.faults, sep="\n")
    return int(missed or bool(visit.faults))


if __name__ == "__main__":
    sys.exit(main())
