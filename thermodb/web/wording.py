"""Messages are written for the command line. On a page, a flag goes by the label of its field."""

import re

from thermodb.method import METHOD_KEYS

_LABELS = {
    "skip-missing": "Skip those with no entry",
    "include-proposed": "Use proposed entries too",
    "borrow": "Borrow entries from",
    "borrow2": "For the second column, from",
    "skip-invalid": "Leave out faulty rows",
    "extrapolate": "Allow indices outside the alkanes",
    "max-rate": "Fastest ramp",
    "min-start": "Lowest start",
    "max-start": "Highest start",
    "max-temperature": "Oven limit",
    "calibration": "Calibration",
    "homologues": "Homologues",
    "solvent-delay": "Solvent delay",
    "nominal": "Hold the nominal size",
    "keep-outliers": "Keep outliers in the fit",
    "holdup": "Hold-up from",
    "alkanes": "Alkanes from",
    "map": "Table headers",
    "names": "Peak names",
    "beta": "Phase ratio",
    "tref": "Reference temperature",
    "ri-kind": "Kind of index",
    "decimal": "Decimal mark",
    "values": "Cells hold",
    **{
        flag: flag.replace("-", " ").capitalize()
        for flag in (*METHOD_KEYS, "time-unit", "temperature-unit", "encoding", "sheet", "signal", "sample", "runs")
    },
    **{flag: flag.replace("-", " ").capitalize() for flag in ("phase", "compound", "relative-to", "source", "status")},
}
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z2-]+)( ?)")
_METHOD_EXAMPLE = re.compile(r"--method FILE or for example .*")
"""The form shows its own examples."""


def worded(message: str) -> str:
    message = _METHOD_EXAMPLE.sub("a “Method file”, or fill in the marked fields", message)
    message = message.replace("with --peaks", "on the Import page")
    return "\n".join(map(_worded_line, message.split("\n")))


def _worded_line(line: str) -> str:
    """A flag that is repeated to show a value, as in ``--time-unit min or --time-unit s``, is named once."""
    last = None

    def label(flag: re.Match[str]) -> str:
        nonlocal last
        name, space = flag.groups()
        if name not in _LABELS:
            return flag[0]
        repeated, last = name == last and line[: flag.start()].endswith((" or ", " as in ")), name
        return "" if repeated and space else f"“{_LABELS[name]}”{space}"

    text = _FLAG.sub(label, line)
    return f"{text} (Options with -- belong to the command line.)" if _FLAG.search(text) else text


def remedies(message: str) -> list[str]:
    """The fields that a message tells the user to fill in."""
    return sorted({flag.replace("-", "_") for flag, _ in _FLAG.findall(message) if flag in _LABELS})
