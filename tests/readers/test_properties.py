"""Whatever the input, the readers and the method parser return a result or raise thermodb's own error."""

import contextlib
import json
import math
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers import test_runs, test_vendors
from tests.readers.files import ACQMETH, METHOD, chemstation_report, file, rows
from thermodb import Method
from thermodb.errors import ThermodbError
from thermodb.readers import (
    detect_kind,
    read_indices,
    read_isothermal,
    read_method,
    read_names,
    read_parameters,
    read_peaks,
    read_runs,
)
from thermodb.readers.templates import template_bytes
from thermodb.records.files import InputFile

pytestmark = pytest.mark.filterwarnings("error")

EXPORT = {"entry": "E1", "compound": "x", "phase": "p", "A": -80, "B": 9e3, "C": 10, "status": "approved"}
EXPORT |= {"flag_details": [["suspect", "odd"]], "t_min_k": 300, "t_max_k": 400}
EXPORT |= {"cov_tt": 1, "cov_th": 0, "cov_tc": 0, "cov_hh": 1, "cov_hc": 0, "cov_cc": 1}
WIDE = "ln k\nCompound\\T [C],80,90\nx,1,0.5\n"
SAMPLES = [
    *((read_parameters, text) for text in (
        template_bytes("parameters").decode(),
        "Name,Tchar,thetachar,DeltaCp,phi0,err_Tchar,err_thetachar,err_C\nx,100,30,80,0.002,1,1,1\n",
        "name;dH;dS;dCp;Tref\n;kJ/mol;J/mol/K;J/mol/K;C\nx;-40,5;-60;80;90\n",
        "name,a_over_beta,dH_over_R,beta\nx,1e-6,4000,250\n",
        json.dumps({"format": "thermodb-entries", "version": 1, "entries": [EXPORT]}),
    )),
    *((read_indices, text) for text in (
        template_bytes("indices").decode(),
        "name,LRI,length (m),diameter (mm),film (um),Tstart (C),Tend (C),Heat rate (K/min)\nx,900,30,0.25,1,40,200,3\n",
    )),
    *((read_isothermal, text) for text in (template_bytes("isothermal").decode(), WIDE)),
    *((read_runs, template_bytes(kind).decode()) for kind in ("runs", "ladder", "manifest")),
    (read_runs, test_runs.ESTIMATOR),
    *((read_peaks, text) for text in (
        chemstation_report({"FID1 A": [2.5, 3.5]}).decode("utf-16"),
        test_vendors.CALIBRATED,
        test_vendors.MSD,
        test_vendors.SHIMADZU,
        "4.5 1000 100 999 C10\n5.5 1100 100 999 C11\n",
    )),
    *((read_method, text) for text in (ACQMETH, test_vendors.OLDER, test_vendors.TWO_COLUMNS)),
    (read_method, template_bytes("method").decode()),
]  # fmt: skip
OPTIONS = {"phase": "DB-1", "beta": 250, "method": METHOD, "signal": "1"}
TOKENS = [
    *("", " ", "\n", ",", ";", "\t", '"', "(", "[", "|", "#", "-", ".", "=", "'", "\\", "null", "[]", "{}"),
    *(
        "0",
        "-1",
        "1e308",
        "1e-320",
        "1e999",
        "nan",
        "inf",
        "9" * 50,
        "1,234",
        "²",
        "٣",
        "１",
        "½",
        "1_0",
        "C0",
        "°C",
        "min",
    ),
]


def damaged(text, generator):
    for _ in range(generator.randint(1, 3)):
        pattern = generator.choice([r"[\d.]+", r"[\w.]+", r".*\n", r"[^,;\t\n]+", r"(?s)."])
        spans = [match.span() for match in re.finditer(pattern, text)] or [(0, 0)]
        (start, end), (other, stop) = generator.choice(spans), generator.choice(spans)
        text = text[:start] + generator.choice([generator.choice(TOKENS), text[other:stop], ""]) + text[end:]
    return text


def read_or_refuse(read, source):
    with contextlib.suppress(ThermodbError):
        reading = read(source, OPTIONS)
        assert reading.rows
        assert not re.search(r"[=(\s]-?(?:nan|inf)[,)]", re.sub(r"""'[^']*'|"[^"]*\"""", "", repr(reading.rows)))


@pytest.mark.parametrize("index", range(len(SAMPLES)))
def test_damaged_files(index):
    read, text = SAMPLES[index]
    generator = random.Random(index)
    for _ in range(100):
        read_or_refuse(read, file(damaged(text, generator)))


@pytest.mark.parametrize("kind", ["xlsx", "cdf"])
def test_damaged_binary_files(kind):
    content = template_bytes("peaks", workbook=True) if kind == "xlsx" else test_vendors.andi("sec", [1, 2]).content
    generator = random.Random(1)
    for _ in range(60):
        changed = bytearray(content)
        changed[generator.randrange(4, len(content))] = generator.randrange(256)
        read_or_refuse(read_peaks, InputFile("x", bytes(changed)))


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes(content):
    source = InputFile("x.csv", content)
    for read in (read_parameters, read_indices, read_isothermal, read_runs, read_peaks, read_method):
        read_or_refuse(read, source)
    for look in (read_names, detect_kind):
        with contextlib.suppress(ThermodbError):
            look(source)


@pytest.mark.parametrize("key", METHOD)
def test_a_damaged_method_is_refused_or_survives_being_written_out(key):
    generator = random.Random(key)
    inlets = [METHOD["inlet"], "100 kPag (5 min), 10 kPa/min to 250 kPag", "hold-up 1.08 min at 50 C", "35 cm/s"]
    for _ in range(300):
        text = damaged(generator.choice(inlets) if key == "inlet" else METHOD[key], generator)
        try:
            method = Method(**METHOD | {key: text})
        except ThermodbError:
            continue
        assert Method(**method.to_dict()).to_dict() == method.to_dict()


@given(
    st.lists(st.floats(0.001, 99_999).map(lambda x: round(x, 3)), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_numbers_are_read_right_or_refused(values, separator, commas):
    cells = [f"{value:.3f}".replace(".", ",") if commas else f"{value:.3f}" for value in values]
    source = file(f"name{separator}tr_s\n" + "".join(f'x{separator}"{cell}"\n' for cell in cells))
    stated = [peak.time_s for peak in rows(read_peaks, source, decimal="comma" if commas else "point")]
    assert stated == values
    with contextlib.suppress(ThermodbError):
        assert all(math.isclose(peak.time_s, values[peak.place.row - 2]) for peak in read_peaks(source).rows)
