"""Names, CAS numbers and structures from the tables of the ``chemicals`` package, offline.

A process reads the tables once, and keeps only a hash of each name and where its line is. The package's own
search would build every record, at ten times the cost, and would keep one record for a name that several share.
"""

import importlib.util
import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from thermodb.errors import ThermodbError
from thermodb.identity.keys import compound_key, plain, valid_cas
from thermodb.identity.names import as_ester, names_stereoisomer, same_name, stereo_clash
from thermodb.records.arrays import Ints

_TABLES = (
    "chemical identifiers example user db.tsv",
    "chemical identifiers pubchem small.tsv",
    "Inorganic db.tsv",
    "chemical identifiers pubchem large.tsv",
)
"""The better curated come first."""

_PREFIXES = {
    **{f"{stem}anyl": f"{stem}o" for stem in ("fluor", "chlor", "brom", "iod")},
    "oxidanylidene": "oxo",
    "oxidanyl": "hydroxy",
    "azanyl": "amino",
}
_PREFIX = re.compile("|".join(_PREFIXES))
_MULTIPLES = {"bis": "di", "tris": "tri"}
_REPEATED = re.compile(rf"(bis|tris|[a-z]+?kis)\(({'|'.join(_PREFIXES.values())})\)")

_UNUSUAL = re.compile(r"\[(?:[CcNOS](?:H\d?)?\]|\d)")
"""A radical or an isotope in SMILES. The tables give these the name of the ordinary molecule."""
_FLAT = "UHFFFAOYSA"
"""The second block of the InChIKey of a structure with no stereochemistry."""


@dataclass(frozen=True)
class Record:
    """``names`` are in lower case: the IUPAC name, the record's title, then loose synonyms."""

    cas: str | None
    formula: str
    smiles: str
    inchi_key: str
    title: str
    names: tuple[str, ...] = field(repr=False)

    @property
    def connectivity(self) -> str:
        return self.inchi_key[:14] or self.smiles

    @property
    def label(self) -> str:
        name = self.names[0] if valid_cas(self.title) else self.title
        return f"{name} ({self.cas})" if self.cas else name

    def lists(self, name: str) -> bool:
        return not _variants(name).isdisjoint(self.names) or any(same_name(name, own) for own in self.names[:2])

    def rank(self, name: str) -> int:
        """How far down its names this one stands. The tables put the best attested first."""
        if any(same_name(name, own) for own in self.names[:2]):
            return 0
        variants = _variants(name)
        return next((place for place, own in enumerate(self.names) if own in variants), sys.maxsize)

    def contradicts(self, name: str) -> bool:
        """Whether it is another stereoisomer than ``name`` says."""
        return _FLAT not in self.inchi_key and any(stereo_clash(name, own) for own in self.names[:2])

    def pins(self, name: str) -> bool:
        """Whether its CAS number is as specific as ``name``: some flat records bear a stereoisomer's name."""
        return not (names_stereoisomer(name) and _FLAT in self.inchi_key)


class Registry:
    """The records for some names and CAS numbers."""

    def __init__(self, names: Iterable[str], numbers: Iterable[str]) -> None:
        self.by_cas: dict[str, Record] = {}
        self._by_name: defaultdict[str, list[Record]] = defaultdict(list)
        spellings, wanted = {variant for name in names for variant in _variants(name)}, set(numbers)
        seen = set()
        for line in _lines(spellings | wanted) if spellings or wanted else ():
            cells = _cells(line)
            hits = spellings.intersection(cells[7:])
            if hits or cells[1] in wanted:
                _, cas, formula, _, smiles, _, inchi_key, _, title, *_ = line.split("\t", 9)
                record = Record(valid_cas(cas), formula, smiles, inchi_key, title, tuple(cells[7:]))
                self.by_cas.setdefault(cas, record)
                for hit in hits:
                    if (hit, cas) not in seen:
                        seen.add((hit, cas))
                        self._by_name[hit].append(record)

    def loose(self, name: str) -> list[Record]:
        """Every record that lists the name. These are suggestions: o-xylene lists "xylene"."""
        records = list(dict.fromkeys(hit for key in sorted(_variants(name)) for hit in self._by_name.get(key, ())))
        return [record for record in records if not _UNUSUAL.search(record.smiles)] or records

    def exact(self, name: str) -> Record | None:
        """The record whose IUPAC name this is, or whose title, if no other structure lists it too."""
        records = self.loose(name)
        matches = [record for record in records if same_name(name, record.names[0])]
        matches = [record for record in matches if same_name(name, record.names[1])] or matches
        if not matches and len({record.connectivity for record in records}) == 1:
            matches = [record for record in records if same_name(name, record.names[1])]
        if len({record.connectivity for record in matches}) != 1:
            return None
        return max(matches, key=lambda record: (_FLAT not in record.inchi_key) == names_stereoisomer(name))


def _customary(name: str) -> str:
    """The tables write 2,4-dichlorophenol as 2,4-bis(chloranyl)phenol."""
    name = _PREFIX.sub(lambda match: _PREFIXES[match[0]], name)
    if "is(" not in name:
        return name
    return _REPEATED.sub(lambda match: (_MULTIPLES.get(match[1]) or match[1].removesuffix("kis")) + match[2], name)


def _variants(name: str) -> set[str]:
    text = " ".join(plain(name).split())
    normal = text.startswith("n-") and compound_key(text) == compound_key(text[2:])
    return {text, as_ester(text), text[2:] if normal else text}


def _cells(line: str) -> list[str]:
    """In lower case: the CAS number is cell 1, and the names are those from cell 7 on."""
    cells = line.lower().split("\t")
    if len(cells) > 7 and "anyl" in cells[7]:
        cells[7] = _customary(cells[7])
    return cells


def _lines(keys: Collection[str]) -> Iterator[str]:
    """The lines that may hold one of these names or CAS numbers, in the tables' order."""
    wanted = np.fromiter(map(hash, keys), np.int64)
    for table in _tables():
        yield from table.lines(wanted)


class _Table:
    def __init__(self, path: Path) -> None:
        self._path = path
        hashes, ends, offsets, offset = array("q"), array("q"), array("q"), 0
        with path.open("rb") as file:
            for line in file:
                cells = _cells(line.decode().rstrip("\r\n"))
                if len(cells) >= 9:
                    hashes.fromlist([hash(cells[1]), *map(hash, cells[7:])])
                    ends.append(len(hashes))
                    offsets.append(offset)
                offset += len(line)
        self._hashes, self._ends, self._offsets = map(np.asarray, (hashes, ends, offsets))

    def lines(self, hashes: Ints) -> Iterator[str]:
        rows = np.searchsorted(self._ends, np.flatnonzero(np.isin(self._hashes, hashes)), side="right")
        with self._path.open("rb") as file:
            for offset in self._offsets[np.unique(rows)].tolist():
                file.seek(offset)
                yield file.readline().decode().rstrip("\r\n")


@cache
def _tables() -> list[_Table]:
    spec = importlib.util.find_spec("chemicals")
    folder = Path(spec.origin).parent / "Identifiers" if spec and spec.origin else None
    if folder is None or not all((folder / name).is_file() for name in _TABLES):
        raise ThermodbError("the tables of the chemicals package are missing: pip install 'chemicals>=1.3,<2'")
    return [_Table(folder / name) for name in _TABLES]
