"""Small input files, written for the tests."""

import io

import openpyxl
import pytest

from thermodb.errors import InputError
from thermodb.records.files import InputFile

METHOD = {
    "column": "Rtx-5MS 30 m x 0.25 mm x 0.25 um",
    "gas": "He",
    "oven": "40 C (1 min), 10 C/min to 300 C",
    "inlet": "1.2 mL/min",
    "outlet": "ambient",
}


def file(text, name="table.csv", encoding="utf-8"):
    return InputFile(name, text.encode(encoding))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return InputFile("book.xlsx", content.getvalue())


def refusal(read, source, **options):
    """The message with which ``read`` refuses the file, or some of its rows."""
    with pytest.raises(InputError) as caught:
        raise InputError(read(source, options).problems or pytest.fail("the file was read"))
    return str(caught.value)


def rows(read, source, **options):
    reading = read(source, options)
    assert reading.problems == []
    return reading.rows


def minutes(peaks):
    return [(peak.compound and peak.compound.name, round(peak.time_s / 60, 6)) for peak in peaks]


def chemstation_report(signals):
    """An area percent report, from each signal's retention times in minutes."""
    lines = ["Data File C:\\CHEM32\\1\\DATA\\PRIVATE\\001F0101.D", "Acq. Operator   : Jo Bloggs", ""]
    for number, (label, times) in enumerate(signals.items(), 1):
        lines += [
            f"Signal {number}: {label},",
            "",
            "Peak RetTime Type  Width     Area      Height     Area",
            "  #   [min]        [min]   [pA*s]      [pA]         %",
            "----|-------|----|-------|----------|----------|--------|",
            *(f"{n:4} {time:7.3f} BB    0.0300  955.59546  149.11475 25.00000" for n, time in enumerate(times, 1)),
            "Totals :                  4.66870e4  7870.60554",
            "",
        ]
    return "\r\n".join([*lines, "                          *** End of Report ***"]).encode("utf-16")


ACQMETH = """
                  INSTRUMENT CONTROL PARAMETERS:    Bench 2

GC
GC Summary
Run Time                                     22 min

Oven
Temperature
Setpoint                                     On
(Initial)                                    50 °C
Hold Time                                    2 min
Post Run                                     70 °C
Program
#1 Rate                                      10 °C/min
#1 Value                                     150 °C
#1 Hold Time                                 0 min
#2 Rate                                      25 °C/min
#2 Value                                     275 °C
#2 Hold Time                                 5 min

Front SS Inlet H2
Mode                                         Split

Column
Column #1
Column Information                           Agilent 122-5532
DB-5ms
Temperature Range                            -60 °C—325 °C (350 °C)
Dimensions                                   20 m x 180 μm x 0.18 μm
In                                           Front SS Inlet H2
Out                                          Front Detector FID
(Initial)                                    50 °C
Pressure                                     12 psi
Flow                                         0.9 mL/min
Pressure
Setpoint                                     On
(Initial)                                    12 psi
Hold Time                                    2 min
Post Run                                     5 psi
Program
#1 Rate                                      0.5 psi/min
#1 Value                                     20 psi
#1 Hold Time                                 0 min

Column Outlet Pressure                       0 psi

Front Detector FID
Heater                                       On    300 °C
"""
