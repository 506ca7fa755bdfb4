"""A journal of format 1 must open for good. Never regenerate these samples."""

import json
import shutil
from struct import iter_unpack

import pytest

from emsactors import Kind
from emsactors_client.reading import as_record
from emsactors_server.journal import Journal
from emsactors_server.options import Limits
from emsactors_server.worker.session import Session
from tests.server.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::emsactors.ScenarioWarning")


@pytest.fixture
def session():
    yield (session := Session())
    session.close()


def restore(session, name, tmp_path, limits):
    journal = Journal.read(shutil.copytree(SAMPLES / f"{name}.journal", tmp_path / name))
    reply = session.handle("open", (journal.past(), limits), frozenset())
    assert reply.fault is None
    return reply.standing


def test_the_run_on_paper_goes_on(session, tmp_path):
    standing = restore(session, "line", tmp_path, Limits())
    assert (standing.read_only, standing.moment.time_min) == (False, 125)
    # B was sent to c1, 14 km off; A to the injected call, 4 km off; and B again, 3 km to c2.
    arrivals = [e for e in session.events(0, 100).events if e.kind == Kind.ON_SCENE]
    assert [(e.time_min, e.ambulance) for e in arrivals] == [(24, 1), (54, 0), (103, 1)]
    assert session.snapshot().closed_hospitals == [0]


# Whether the town plays again depends on NumPy and the processor. With no room, neither run can.
@pytest.mark.parametrize("limits", [Limits(), Limits(calls=0)])
@pytest.mark.parametrize("name", ["line", "town"])
def test_the_history_and_the_metrics_are_those_recorded(session, tmp_path, name, limits):
    standing = restore(session, name, tmp_path, limits)
    assert standing.read_only or limits.calls
    assert standing.finished == (name == "town")
    data = (SAMPLES / f"{name}.journal" / "events.bin").read_bytes()
    events = session.events(0, 10_000).events
    assert repr(list(map(as_record, events))) == repr(list(iter_unpack("<dBhihdddd", data)))
    saved = json.loads((SAMPLES / "metrics.json").read_bytes())[name]
    response = session.metrics()
    assert {key: response.metrics[key] for key in saved} == pytest.approx(saved)
    assert any("handover_min" in text for text in response.warnings) == (name == "town")
