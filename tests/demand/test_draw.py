import numpy as np
import pytest
from scipy import stats

from emsactors.demand.draw import draw_requests
from emsactors.demand.streams import arrivals, durations
from emsactors.demand.workload import Workload
from emsactors.domain.durations import Duration
from emsactors.domain.geography import Geography
from emsactors.travel.territory import Territory
from tests.paper import at, call, service

DRAWN = {
    "region.zones": [
        at(0, "a", weight=1, period_weights=[1, 0]),
        at(9, "b", weight=1, period_weights=[1, 3]),
    ],
    "demand": {"calls_per_hour": 30, "scene_min": {"dist": "exponential", "mean": 2}},
}


def draw(scenario, replication=0):
    return draw_requests(scenario, Geography.of(scenario), replication).rows


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"dist": "exponential", "mean": 20}, stats.expon(scale=20)),
        ({"dist": "gamma", "mean": 20, "sd": 10}, stats.gamma(4, scale=5)),
        ({"dist": "gamma", "mean": 20, "shape": 4}, stats.gamma(4, scale=5)),
        ({"dist": "gamma", "shape": 4, "scale": 5}, stats.gamma(4, scale=5)),
        (
            {"dist": "lognormal", "mean": 20, "sd": 15},
            stats.lognorm(np.log(25 / 16) ** 0.5, scale=16),
        ),
        ({"dist": "uniform", "low": 3, "high": 9}, stats.uniform(3, 6)),
    ],
)
def test_durations_follow_their_law(given, law):
    duration = Duration.model_validate(given)
    assert duration.mean_min == pytest.approx(law.mean())
    assert (
        stats.kstest(durations(np.random.default_rng(1), duration, 20_000), law.cdf).pvalue > 0.01
    )


def test_empirical_and_constant_durations():
    rng, observed = (
        np.random.default_rng(1),
        Duration(dist="empirical", values=[2, 5, 9], weights=[1, 0, 3]),
    )
    values, counts = np.unique(durations(rng, observed, 8000), return_counts=True)
    assert values.tolist() == [2, 9]
    assert stats.chisquare(counts, [2000, 6000]).pvalue > 0.01
    assert set(durations(rng, Duration.model_validate(7), 5)) == {7}


def test_arrivals_are_poisson_at_the_rate_of_each_day_of_the_week():
    times = arrivals(np.random.default_rng(1), [10, 0, 30, 10, 10, 10, 60], 4 * 7 * 1440)
    counts = np.bincount((times // 1440 % 7).astype(int))
    assert counts[1] == 0
    expected = 96 * np.array([10, 30, 10, 10, 10, 60])
    assert (np.abs(np.delete(counts, 1) - expected) < 3.5 * np.sqrt(expected)).all()
    sunday = times[(times >= 6 * 1440) & (times < 7 * 1440)]
    assert stats.kstest(np.diff(sunday), stats.expon.cdf).pvalue > 0.01


def test_zones_follow_the_weights_of_the_period_and_calls_fill_their_disc():
    rows = draw(service(settings=DRAWN | {"demand.spread_km": 2}))
    morning = rows["time_min"] % 1440 < 720
    assert rows["zone"][morning].mean() == pytest.approx(0.5, abs=0.03)
    assert set(rows["zone"][~morning]) == {1}
    areas = np.abs(rows["place"] - 9 * rows["zone"]) ** 2 / 4
    assert stats.kstest(areas, stats.uniform.cdf).pvalue > 0.01


def test_changing_one_quantity_leaves_the_other_draws_as_they_were():
    first = draw(service(settings=DRAWN))
    other = draw(
        service(settings=DRAWN | {"demand.handover_min": {"dist": "exponential", "mean": 5}})
    )
    longer = draw(service(settings=DRAWN | {"run.days": 9}))[: len(first)]
    for name in ("time_min", "place", "scene_min"):
        assert np.array_equal(first[name], other[name])
        assert np.array_equal(first[name], longer[name])


def test_a_replay_keeps_what_it_has_and_draws_the_rest():
    calls = [call("given", 0, 1, 7), call("blank", 1, 1, None, transport=None)]
    scenario = service(calls, settings={"demand.scene_min": 33, "demand.transport_probability": 1})
    assert draw(scenario)[["scene_min", "transport"]].tolist() == [(7, False), (33, True)]


def test_d2_is_the_share_of_calls_that_overlap_one_from_their_zone():
    zones = {"region.zones": [at(0, "a", weight=1), at(0.001, "b", weight=1)]}
    calls = [call(f"C{t}", t, 0, scene) for t, scene in [(0, 50), (10, 1), (20, 1), (90, 1)]]
    replay = service([*calls, call("other", 5, 0.001)], settings=zones)
    assert Workload(replay, Territory(replay)).overlap_shares().tolist() == [0.5, 0]
    drawn = service(settings=zones | {"demand": {"calls_per_hour": 6, "scene_min": 10}})
    shares = Workload(drawn, Territory(drawn)).overlap_shares()
    assert shares == pytest.approx(1 - np.exp(-0.5), abs=1e-4)
