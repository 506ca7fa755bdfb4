"""Each fault is made in the starter scenario, and must be named with its place and remedy."""

import pytest

import emsactors
from emsactors import InputError, ScenarioWarning
from emsactors.inputs.files import Upload
from emsactors.inputs.scenario_file import load_upload
from emsactors.inputs.settings import parse_setting

TOML = "scenario.toml"
CALLS = {"demand.calls": "calls.csv"}
BOOKED = {"transfers.requests": "transfers.csv"}
SHIFTS = {"crews.shifts": "shifts.csv"}


@pytest.fixture
def town(tmp_path):
    return emsactors.init(tmp_path / "town").parent


def refusal(town, settings=None):
    with pytest.raises(InputError) as caught:
        emsactors.check(town, settings)
    return str(caught.value).replace("\\", "/")


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("zones.csv", "weight", "people", ["zones.csv", "'weight'"]),
        ("zones.csv", "x,y", "x,z", ["zones.csv", "'y'"]),
        ("zones.csv", "North,", "Centre,", ["zones.csv, row 3", "duplicate id 'Centre'"]),
        ("zones.csv", ",14", ",-14", ["zones.csv, row 3", "weight", "greater than or equal to 0"]),
        ("zones.csv", ",14", ",NaN", ["zones.csv, row 3", "NaN"]),
        ("zones.csv", "North,", ",", ["zones.csv, row 3", "id", "missing"]),
        ("stations.csv", "0.5,3", "0.5,1.5", ["stations.csv, row 2", "capacity", "integer"]),
        ("stations.csv", "0.5,3", "0.5,1", ["'Central' has a capacity of 1", "A1, A2"]),
        ("stations.csv", "x,y", "lon,lat", ["region.stations has lat and lon", "x and y"]),
        ("ambulances.csv", "Eastside", "Eastsid", ["ambulances.csv, row 4", "mean 'Eastside'"]),
        ("hospitals.csv", "General,1,-1\n", "", ["hospitals.csv", "no rows"]),
        (TOML, "speed_kmh", "speed_kph", [TOML, "travel.speed_kph", "Did you mean 'speed_kmh'"]),
        (TOML, "[dispatch]", "[dispach]", ["dispach", "Did you mean 'dispatch'"]),
        (TOML, "[dispatch]", "[dispatch]\nseed = 2", ["dispatch.seed", "belongs under [run]"]),
        (TOML, "= 45", "= nan", ["travel.speed_kmh", "finite"]),
        (TOML, "= 45", "= true", ["travel.speed_kmh", "not true or false"]),
        (TOML, "= 45", "= 4,5", [TOML, "not valid TOML", "line 14"]),
        (TOML, "format = 1", "format = 2", ["reads format 1", "newer"]),
        (TOML, "format = 1", 'format = "1"', ["without quotes"]),
        (TOML, '"zones.csv" ', '"zone.csv" ', ["region.zones", "cannot read", "zone.csv"]),
        (TOML, '"gamma"', '"gama"', ["demand.scene_min.dist", "Did you mean 'gamma'"]),
        (TOML, ", sd = 10", "", ["demand.scene_min", "gamma takes mean and sd"]),
        (TOML, "[fleet]", "[fleet]\nsize = 3", ["exactly one of"]),
        (TOML, 'hospitals = "', '# "', ["region.hospitals is missing"]),
    ],
)
def test_a_fault_in_a_file_is_named(town, file, old, new, expected):
    text = (town / file).read_text()
    assert old in text
    (town / file).write_text(text.replace(old, new, 1))
    message = refusal(town)
    assert all(part in message for part in expected), message


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"fleet.size": 12}, "room for 11"),
        ({"demand.calls_per_hour": -1}, "demand.calls_per_hour"),
        ({"demand.calls_per_hour": [1] * 11}, "11 periods divide neither"),
        ({"demand.calls_per_hour": 1e12}, "would not fit in memory"),
        ({"demand.batch_probabilities": [0.7, 0.2]}, "sum to 0.9"),
        ({"demand.vehicle_types": {"advanced": 0.5}}, "no vehicle has the type 'advanced'"),
        ({"priorities.1.share": 0.5, "priorities.2.share": 0.6}, "sum to 1.1"),
        ({"priorities.1.target_min": 8, "priorities.2.target_min": 9}, "need a share"),
        ({"priorities.1.target": 8}, "priorities.1.target: unknown key. Did you mean 'target_min'"),
        ({"locate.shut": ["Centrl"]}, "Did you mean 'Central'"),
        ({"relocation.every_min": 30}, "would go unused"),
        ({"transfers": {"per_hour": 1, "strategy": "separate"}}, "lets it take transfers"),
        ({"dispatch.policy": "district"}, "zone 'Centre' has no district"),
        ({"run.seed.x": 1}, "has no keys of its own"),
    ],
)
def test_a_faulty_setting_is_named(town, settings, expected):
    assert expected in refusal(town, settings)


@pytest.mark.parametrize(
    ("settings", "table", "expected"),
    [
        (CALLS, "id,time_min,x,y\na,1,0,0\nb,-2,0,0", "row 3: time_min of 'b' is -2"),
        (CALLS, "id,time_min,x,y,priority\na,1,0,0,0", "row 2: priority of 'a' is 0"),
        (CALLS, "id,time_min,x,y\na,1,0,0\na,2,0,0", "row 3: duplicate id 'a'"),
        (CALLS, "id,time_min,x,y,hospital\na,1,0,0,Genral", "row 2: unknown hospital 'Genral'"),
        (
            BOOKED,
            "id,booked_min,earliest_min,latest_min,from,to\nt,0,50,40,General,North",
            "row 2: latest_min of 't' is 40. Its window ends before it starts",
        ),
        (SHIFTS, "ambulance,start,end\nA1,08:00,16:00\nA1,15:00,23:00", "two shifts at once"),
        (SHIFTS, "ambulance,start,end,days\nA1,08:00,16:00,weekdays", "row 2: days"),
        (SHIFTS, "ambulance,start,end\nB1,08:00,16:00", "row 2: unknown ambulance 'B1'"),
    ],
)
def test_a_faulty_row_is_named(town, settings, table, expected):
    (town / next(iter(settings.values()))).write_text(table)
    assert expected in refusal(town, settings)


def test_a_mistyped_optional_column_is_not_ignored_in_silence(town):
    (town / "stations.csv").write_text((town / "stations.csv").read_text().replace("city", "cty"))
    with pytest.warns(ScenarioWarning, match="'capacty' is not used. Did you mean 'capacity'"):
        emsactors.load(town)


@pytest.mark.parametrize(
    ("zone", "expected"),
    [("-0.1,51.5", "swapped"), ("0,0", "km from the stations"), ("174,-36", "swapped")],
)
def test_swapped_or_far_off_degrees_are_caught(town, zone, expected):
    (town / "stations.csv").write_text("id,lat,lon\nS,51.5,-0.1")
    (town / "zones.csv").write_text(f"id,lat,lon,weight\nA,51.4,0,1\nB,{zone},1")
    message = refusal(town, {"region.hospitals": None, "fleet": None})
    assert "zones.csv, row 3" in message and expected in message


@pytest.mark.filterwarnings("ignore::emsactors.ScenarioWarning")
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"relocation": {"model": "dsm"}}, "relocation.model is not used by 'home'"),
        ({"dispatch": {"reserve": 2}}, "dispatch.reserve is not used by 'nearest'"),
        ({"relocation": {"policy": "mclp", "model": "dsm"}}, "'mclp' solves its own model"),
    ],
)
def test_a_key_that_the_policy_ignores_is_warned_of(town, settings, expected):
    (warning,) = emsactors.check(town, settings).warnings
    assert expected in warning


def test_a_fleet_too_small_for_its_open_stations_is_warned_of(town):
    settings = {"fleet.size": 1, "demand.calls_per_hour": 0.1}
    with pytest.warns(ScenarioWarning, match="cannot staff every `open` station"):
        emsactors.check(town, settings | {"locate.open": ["Central", "Eastside"]})


def test_a_transfer_to_an_id_of_both_a_zone_and_a_hospital_is_warned_of(town):
    (town / "zones.csv").write_text("id,x,y,weight\nGeneral,0,0,1\nB,1,1,1")
    (town / "transfers.csv").write_text(
        "id,booked_min,earliest_min,latest_min,from,to\nt,0,5,9,B,General"
    )
    with pytest.warns(ScenarioWarning, match="General may be a zone or a hospital"):
        emsactors.check(town, BOOKED)


def test_shifts_transfers_and_period_weights_are_read(town):
    (town / "shifts.csv").write_text("ambulance,start,end,days\nA1,22:00,6:00 AM,fri-mon")
    (town / "zones.csv").write_text("id,x,y,weight_1,weight_2\n007,0,0,1,3")
    (town / "transfers.csv").write_text(
        "id,booked_min,earliest_min,latest_min,from,to,to_x,to_y\nt,0,5,9,General,,3,4\nu,0,5,9,007,General,,"
    )
    scenario = emsactors.load(town, SHIFTS | BOOKED)
    (shift,), (zone,) = scenario.crews.shifts, scenario.region.zones
    assert (shift.length_min, shift.days) == (480, (0, 4, 5, 6))
    assert (zone.id, zone.weight, zone.period_weights) == ("007", 2, (1, 3))
    assert scenario.transfers.requests.places("to") == ("", "General")
    assert emsactors.Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def test_a_changed_copy_leaves_the_original_alone(town):
    original = emsactors.load(town)
    changed = emsactors.load(original, {"fleet.size": 4, "demand.scene_min.mean": 30})
    assert (len(changed.fleet.ids), changed.demand.scene_min.mean, changed.demand.scene_min.sd) == (
        4,
        30,
        10,
    )
    assert original == emsactors.load(town)


@pytest.mark.parametrize(
    ("text", "value"),
    [("a=8", 8), ("a=mclp", "mclp"), ("a=[S1, S2]", ["S1", "S2"]), ("a={mean=2}", {"mean": 2})],
)
def test_a_setting_is_toml_or_else_text(text, value):
    assert parse_setting(text) == ("a", value)


def test_an_upload_reaches_neither_the_disk_nor_code(town):
    upload = Upload({path.name: path.read_bytes() for path in town.iterdir()})
    text = (town / TOML).read_text()
    assert load_upload(text, upload) == emsactors.load(town)
    with pytest.raises(InputError, match="was not sent"):
        load_upload(text, upload, {"region.zones": str(town / "zones.csv")})
    with pytest.raises(InputError, match="cannot import"):
        load_upload(text, upload, {"dispatch.policy": "mine:Policy"})
