import re

import pytest
from charset_normalizer import from_path

from thermodb import ThermodbError, flow

KEYS = {"column": "30 m x 0.25 mm", "oven": "50 C", "inlet": "1.2 mL/min", "outlet": "ambient"}
QUANTITIES = ["inlet_kpaa", "flow_ml_min", "velocity_cm_s", "holdup_min"]


def test_it_agrees_with_an_instruments_printout(run_cli, outside):
    printout = outside / "hp5ms_ladder" / "acqmeth.txt"
    column = str(from_path(printout).best()).partition("Column #1")[2]
    row = run_cli("flow", "--method", printout, "--format", "csv").table()[0]
    assert float(row["flow_ml_min"]) == pytest.approx(1)
    holdup, pressure = (float(re.search(rf"{name}\s+([\d.]+)", column)[1]) for name in ("Holdup Time", "Pressure"))
    assert float(row["holdup_min"]) == pytest.approx(holdup, rel=0.015)
    assert float(row["inlet_psig"]) == pytest.approx(pressure, rel=0.02)


@pytest.mark.parametrize("outlet", ["ambient", "vacuum"])
def test_any_one_quantity_gives_the_others(outlet):
    keys = KEYS | {"outlet": outlet}
    first = flow(keys).iloc[0]
    inlets = [f"{first['inlet_psig']} psig", f"{first['inlet_kpag']} kPa", f"{first['velocity_cm_s']} cm/s"]
    frames = [flow(keys | {"inlet": inlet}) for inlet in inlets]
    frames.append(flow(keys | {"inlet": f"hold-up {first['holdup_min']} min at 50 C", "oven": None}))
    frames.append(flow(keys | {"inlet": None}, holdup=f"{first['holdup_min']} min"))
    for frame in frames:
        assert list(frame.iloc[0][QUANTITIES]) == pytest.approx(list(first[QUANTITIES]), rel=1e-9)


def test_a_measured_holdup_gives_the_length_of_a_trimmed_column():
    set_pressure = f"{flow(KEYS | {'oven': '90 C'})['inlet_kpag'][0]} kPag"
    trimmed = flow(KEYS | {"column": "27 m x 0.25 mm", "oven": "90 C", "inlet": set_pressure})
    frame = flow(KEYS, holdup=f"{trimmed['holdup_min'][0]} min at 90 C")
    assert frame["effective_length_m"][0] == pytest.approx(27)


def test_a_measured_holdup_gives_the_viscosity_of_another_gas():
    keys = KEYS | {"inlet": "15 psig", "oven": "300 K"}
    frame = flow(keys, holdup=f"{flow(keys | {'gas': 'N2'})['holdup_min'][0]} min")
    assert frame["effective_viscosity_upa_s"][0] == pytest.approx(17.849, rel=0.007)  # CoolProp's nitrogen


def test_a_program_gives_a_row_for_each_level():
    frame = flow(KEYS | {"oven": "40 C (2 min), 10 C/min to 200 C (1 min), 20 C/min to 300 C (5 min)"})
    assert list(frame["temperature_c"]) == [40, 200, 300] and list(frame["time_min"]) == pytest.approx([0, 18, 24])
    assert frame["inlet_kpag"].is_monotonic_increasing


def test_the_command_creates_no_database(run_cli, tmp_path, monkeypatch):
    monkeypatch.delenv("THERMODB_DB")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    outcome = run_cli("flow", *(f"--{key}={value}" for key, value in KEYS.items()), "--format", "csv")
    assert float(outcome.table()[0]["flow_ml_min"]) == pytest.approx(1.2)
    assert not list(tmp_path.iterdir())


def test_an_inlet_below_the_rooms_pressure_is_noted():
    frame = flow(KEYS | {"column": "15 m x 0.53 mm", "outlet": "vacuum"})
    assert any("below the room" in note for note in frame.attrs["notes"])


@pytest.mark.parametrize(
    ("change", "holdup", "message"),
    [
        ({"column": "30 m"}, None, "column:"),
        ({"column": None}, None, "column: a value is required"),
        ({"oven": None}, None, "oven:"),
        ({"inlet": None}, None, "inlet:"),
        ({}, "1.2", "holdup:"),
        ({}, "-1 min", "holdup:"),
        ({"inlet": "hold-up 1 min at 50 C"}, "1.2 min", "inlet:"),
    ],
)
def test_wrong_input_is_refused_by_name(change, holdup, message):
    with pytest.raises(ThermodbError, match=message):
        flow(KEYS | change, holdup=holdup)
