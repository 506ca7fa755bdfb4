import re
from threading import Thread

import numpy as np
import pytest

from emsactors import load
from emsactors.display.page.basemap import MOST_ROADS, Basemap, zone_cells
from emsactors.display.page.charts import charts, round_up
from emsactors.display.page.live import LiveRun
from emsactors.display.page.pace import MOST_UNSEEN, Pace
from emsactors.display.page.tab import Tab
from emsactors.simulation.setup import Setup
from tests.display.page.towns import road_town


def area(polygon):
    return abs((polygon.conj() * np.roll(polygon, -1)).imag.sum()) / 2


def test_a_grid_of_zones_is_tiled_by_squares():
    zones = (2 * np.arange(9)[:, None] + 2j * np.arange(7)).ravel()
    assert [area(cell) for cell in zone_cells(zones)] == pytest.approx([4] * 63, rel=0.12)


def test_no_cell_takes_ground_that_is_nearer_another_zone():
    zones = np.random.default_rng(1).normal(size=(80, 2)) @ [1, 1j]
    for zone, cell in zip(zones, zone_cells(zones), strict=True):
        assert area(cell) > 0
        assert (abs(cell - zone) <= abs(cell[:, None] - zones).min(axis=1) + 1e-9).all()


@pytest.mark.parametrize("zones", [[1j], [1j, 1j], [0, 0, 5], [0, 1, 2, 3]])
def test_lone_doubled_and_aligned_zones_have_cells(zones):
    assert all(area(cell) > 0 for cell in zone_cells(np.array(zones, complex)))


def test_north_is_up_and_a_click_finds_its_place():
    basemap = Basemap(Setup(road_town()))
    (x, y), (east, _), (_, north) = map(basemap.xy, (3 + 1j, 4 + 1j, 3 + 2j))
    assert east - x == pytest.approx(y - north, abs=0.2) and east > x
    assert basemap.place(x, y) == pytest.approx(3 + 1j, abs=0.01)


def test_the_charts_put_a_response_and_the_cover_where_they_belong():
    live = LiveRun([Setup(road_town())])
    live.advance(20)
    live.add_call(10 + 0j, 1)
    live.advance(40)
    response, available, cover = charts(live.arms, live.time_min)
    # Ten minutes, at minute 30 of 120, on an axis that ends at 10.
    assert [one["path"] for one in response["series"]] == ["", "M25 0h.001"]
    assert response["targets"] == [(20, "target 8")]
    assert available["series"][0]["path"] == "M0 0H18.33V50H50V0"
    assert cover["series"][0]["path"].startswith("M0 10H18.33V70")


def test_axes_end_at_round_even_numbers():
    assert [round_up(top) for top in (0, 2.1, 9.6, 13, 29, 101)] == [2, 4, 10, 16, 30, 120]


def test_the_play_thread_waits_for_the_browser_and_stops_at_reset():
    pace, answers = Pace(patience_s=0), []

    def player():
        answers.extend([pace.allows(MOST_UNSEEN - 1), pace.allows(MOST_UNSEEN)])
        pace.reset()
        answers.append(pace.allows(0))

    (thread := Thread(target=player)).start()
    thread.join()
    assert answers == [True, False, False]
    assert pace.allows(100)  # the Step button


@pytest.mark.filterwarnings("ignore::emsactors.domain.errors.ScenarioWarning")
def test_auckland_on_its_roads(shared_data):
    files = shared_data / "auckland"
    document = {
        "region": {name: files / f"{name}.csv" for name in ("zones", "stations", "hospitals")},
        "travel": {"kind": "roads", "speed_kmh": 33}
        | {name: files / f"road_{name}.csv.gz" for name in ("nodes", "edges")},
        "fleet": {"ambulances": files / "ambulances.csv"},
        "demand": {"calls_per_hour": 30, "scene_min": 12, "transport_probability": 0},
    }
    tab = Tab({"own": load(document)})
    for _ in range(6):
        tab.next_event()
    frame = tab.frame
    assert not frame["error"] and "St John" in frame["logs"][0][-1].text
    assert "far from any connected road" in frame["notes"][0]
    assert 1000 < len(re.findall("M", frame["basemap"]["roads"])) <= MOST_ROADS
    assert set(frame["scenes"][0]["cover"]) == set("012")
