import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thermodb
from thermodb import Method, ThermodbError
from thermodb.method import Gas

KEYS = {
    "column": "Rtx-5MS 30 m x 0.25 mm x 0.25 um",
    "oven": "40 C (1 min), 10 C/min to 300 C (5 min)",
    "inlet": "1.2 mL/min",
    "outlet": "ambient",
}
DECANE = [[-80.4146, 8908.4352, 10.5271]]


def method(**changes):
    return Method(**KEYS | changes)


@pytest.mark.parametrize(
    ("key", "typed", "plain"),
    [
        ("column", "Rtx-5MS 30m×0.25mm×0.25µm", KEYS["column"]),
        ("column", "Rtx-5MS, 30 M X 250 μm X 0.25 UM", KEYS["column"]),
        ("column", "Rtx-5MS (30 m, 0.25 mm ID, 0.25 um film)", KEYS["column"]),
        ("oven", "40°C(1min),10°C/min to 300°C(5min)", KEYS["oven"]),
        ("oven", "40 c (60 s); 10 K min-1 TO 573.15 K (hold 5 min)", KEYS["oven"]),
        ("oven", "40 ℃ for 1 minute, 10 deg C per min to 300 ºC hold 5 min", KEYS["oven"]),
        ("oven", "40C(1min),10C/minto300C(5min)", KEYS["oven"]),
        ("column", "Rtx-5MS, 30 m × 0.25 mm i.d. × 0.25 μm film thickness", KEYS["column"]),
        ("column", "Rtx-5MS 30 metres, ID 0.25 mm; df = 250 nm", KEYS["column"]),
        ("column", "Rtx-5MS 30m 0.25mm 0.25um", KEYS["column"]),
        ("oven", "40 °C, hold 1 min, 10°/min up to 300 oC, hold for 5 min.", KEYS["oven"]),
        ("oven", "40 C (1 min) 10 C/min to 300 C (5 min)", KEYS["oven"]),
        ("oven", "40 °C (held 1 min) to 300 °C at 10 °C/min (5 min)", KEYS["oven"]),
        ("oven", "40 C held for 1 min, then ramped at 10 C/min to 300 C and held for 5 min", KEYS["oven"]),
        (
            "oven",
            "40 C, raised to 60 C at 5 C/min, hold 2 min and then to 300 C (1 min) at 20 C/min",
            "40 C, 5 C/min to 60 C (2 min), 20 C/min to 300 C (1 min)",
        ),
        ("oven", "isothermal at 150 C", "150 C"),
        ("oven", "150 C isothermal", "150 C"),
        ("inlet", "constant pressure 35 cm/s", "35 cm/s"),
        ("inlet", "35 cm/s (constant linear velocity)", "constant 35 cm/s"),
        ("inlet", "1.2 cc/min, constant flow", "1.2 mL/min"),
        ("inlet", "dead time 1.5 min at 50 C", "hold-up 1.5 min at 50 C"),
        ("inlet", "1.2 mL min-1", "1.2 mL/min"),
        ("inlet", "1.2ML/MIN", "1.2 mL/min"),
        ("inlet", "1.2 mL·min⁻¹", "1.2 mL/min"),
        ("inlet", "15 psi", "15 psig"),
        ("inlet", "1 bar", "100 kPag"),
        ("inlet", "201.325 kPaa", "100 kPag"),
        ("inlet", "29.695949 psia", "15 psig"),
        ("inlet", "Holdup 90 s at 50 °C", "hold-up 1.5 min at 50 C"),
        ("inlet", "1 mL/min, 0.1 mL/min² to 2 mL/min", "1 mL/min, 0.1 mL/min/min to 2 mL/min"),
        ("outlet", "760 Torr", "ambient"),
        ("outlet", "0 psig", "ambient"),
        ("outlet", "0 kPa", "VACUUM"),
        ("gas", "helium", "He"),
        ("gas", "H₂", "h2"),
    ],
)
def test_spellings_give_the_same_time(key, typed, plain):
    times = [thermodb.retention_times(DECANE, method(**{key: text}))[0] for text in (typed, plain)]
    assert times[0] == pytest.approx(times[1], rel=1e-7)


@pytest.mark.parametrize("phase", ["DB-1", "SPB 50", "Supelcowax 10", "Rxi-17Sil MS", "CP-Sil 5 CB", "BPX5"])
def test_a_phase_name_may_end_in_a_number(phase):
    column = method(column=f"{phase} 30 m x 0.25 mm x 0.25 um").column
    assert (column.phase, column.length, column.beta) == (phase, 30, pytest.approx(250))
    assert method(column=f"30 m x 0.25 mm x 0.25 um {phase}").column == column


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("column", "Rtx-5MS 30 x 0.25 mm x 0.25 um", "no unit"),
        ("column", "30 m x 0.25 mm x 0.25 um", "phase"),
        ("column", "Rtx-5MS 30 m x 0.25 mm x 0.25 mm", "fills the bore"),
        ("column", "Rtx-5MS 30 m x 0.25 um x 0.25 mm", "diameter"),
        ("column", "Rtx-5MS -30 m x 0.25 mm x 0.25 um", "length"),
        ("column", "Rtx-5MS 30,5 m x 0.25 mm x 0.25 um", "comma"),
        ("column", "Rtx-5MS 30 m x 0.25 mm x 0 um", "film"),
        ("column", "Rtx-5MS 30 m x 0.25 mm x 0.25 um with a 5 m guard", "not a phase followed by"),
        ("oven", "40 C (1 min) to 300 C", "its rate"),
        ("oven", "40 C (1 min), hold 2 min", "not a number"),
        ("oven", "40 C, 10 C/min to 200 C at 20 C/min to 300 C", "not a ramp"),
        ("inlet", "constant flow 35 cm/s", "needs a flow"),
        ("inlet", "constant pressure 1.2 mL/min", "needs a pressure"),
        ("inlet", "constant velocity 15 psi", "needs a velocity"),
        ("oven", "150", "no unit"),
        ("oven", 150, "unit"),
        ("oven", "nan C", "not a number"),
        ("oven", "1e999 C", "not a number"),
        ("oven", "40 K", "outside"),
        ("oven", "40 C, 0 C/min to 300 C", "zero"),
        ("oven", "40 C, -5 C/min to 300 C", "negative"),
        ("oven", "40 C, 10 C to 300 C", "rate"),
        ("oven", "40 C (1), 10 C/min to 300 C", "no unit"),
        ("oven", "40 C (-1 min)", "negative"),
        ("oven", "40 C, 2,5 C/min to 300 C", "comma"),
        ("oven", "10 C/min to 300 C", "starting value"),
        ("oven", "40 C, 1e-9 C/min to 300 C", "7 days"),
        ("oven", "40 C" + ", 1 C/min to 41 C" * 101, "100 ramps"),
        ("inlet", "1.2", "no unit"),
        ("inlet", "0 mL/min", "flow"),
        ("inlet", "90 kPaa", "not above the outlet"),
        ("inlet", "50 kPa, 10 kPa/min to -5 kPa", "not above the outlet"),
        ("inlet", "2 atm", "gauge or absolute"),
        ("inlet", "hold-up 1.2 min", "temperature"),
        ("inlet", "1 mL/min, 5 kPa/min to 200 kPa", "rate"),
        ("outlet", None, "required"),
        ("outlet", "0 psi", "gauge or absolute"),
        ("ambient", "101.325 Pa", "outside"),
        ("gas", "CO2", "He, H2, N2, Ar"),
    ],
)
def test_bad_values_name_the_field_and_the_cause_on_one_line(key, text, cause):
    with pytest.raises(ThermodbError) as refusal:
        method(**{key: text})
    message = str(refusal.value)
    assert message.startswith(f"{key}: ")
    assert cause in message
    assert "\n" not in message
    assert "for example" in message


def test_a_method_survives_its_stored_and_typed_forms():
    neon = Gas("Ne", 29.4e-6, 0.69, 0, 20.18, 5.98)
    second = {"column2": "Stabilwax 1 m x 0.1 mm x 0.1 um", "transfer": "20 cm x 0.2 mm", "modulation": "4 s"}
    for original in (method(), method(gas=neon), method(inlet="100 kPa (5 min), 10 kPa/min to 250 kPa", **second)):
        assert Method.from_structure(original.to_structure()) == original
        assert pickle.loads(pickle.dumps(original)) == original
    assert Method(**method().to_dict()) == method() != method(gas="H2")


PIECES = ["40", "0", "-1", "1e308", "1e-300", ".5", "nan", " ", ",", "(", ")", "C", "K", "/min", " to ", "min", "s"]
PIECES += ["mL/min", "psig", "kPa", "cm/s", "hold-up ", " at ", "constant ", " x ", "m", "mm", "um", "٣", "²", "\0"]


@settings(max_examples=600)
@given(st.sampled_from([*KEYS, "gas", "ambient"]), st.data())
def test_any_text_gives_a_time_or_thermodbs_own_error(key, data):
    valid = KEYS.get(key, "")
    start, end = sorted(data.draw(st.tuples(*[st.integers(0, len(valid))] * 2)))
    middle = data.draw(st.lists(st.sampled_from(PIECES), max_size=6).map("".join) | st.text(max_size=8))
    try:
        minutes = thermodb.retention_times(DECANE, method(**{key: valid[:start] + middle + valid[end:]}))
    except ThermodbError as refusal:
        assert str(refusal).partition(":")[0] in (key, "inlet")
    else:
        assert minutes[0] > 0
