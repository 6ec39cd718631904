"""A molecule's graph from its SMILES: enough for a formula, rings and functional groups."""

import re
from collections import Counter, deque
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

MAX_SMILES = 1000
_TOKEN = re.compile(
    r"(?P<plain>Cl|Br|[BCNOPSFI]|[bcnops])"
    r"|\[(?P<isotope>\d*)(?P<symbol>[A-Z][a-z]?|se|as|[bcnops])@*(?P<h>H\d?)?(?:[+-]+\d?)?(?::\d+)?\]"
    r"|(?P<ring>\d|%\d\d)|(?P<bond>[-=#:/\\.])|(?P<branch>[()])|(?P<other>.)",
    re.ASCII | re.DOTALL,
)
_ORDERS = {"=": 2, "#": 3, ".": 0}
_VALENCES = {"B": (3,), "C": (4,), "N": (3, 5), "O": (2,), "P": (3, 5), "S": (2, 4, 6)}
_ELEMENT = re.compile(r"([A-Z][a-z]?)(\d{0,4})", re.ASCII)


@dataclass
class Molecule:
    """Atoms by number. ``bonds[i]`` maps each neighbour to the bond's order, which is 1 between lowercase atoms."""

    elements: list[str] = field(default_factory=list)
    bonds: list[dict[int, int]] = field(default_factory=list)
    lowercase: set[int] = field(default_factory=set)
    stated_hydrogens: dict[int, int] = field(default_factory=dict)
    closures: int = 0

    def hydrogens(self, atom: int) -> int:
        if atom in self.stated_hydrogens:
            return self.stated_hydrogens[atom]
        used = sum(self.bonds[atom].values())
        valences = _VALENCES.get(self.elements[atom], (1,))
        if atom in self.lowercase:
            return max(valences[0] - used - 1, 0)
        return next((valence - used for valence in valences if valence >= used), 0)

    @cached_property
    def formula(self) -> str:
        counts = Counter(self.elements)
        counts["H"] += sum(map(self.hydrogens, range(len(self.elements))))
        return _hill(counts)

    @cached_property
    def rings(self) -> list[frozenset[int]]:
        """The smallest rings, as many as are independent."""
        if not self.closures:
            return []
        edges = [(a, b) for a, around in enumerate(self.bonds) for b in around if a < b]
        bits = {frozenset(edge): 1 << place for place, edge in enumerate(edges)}
        rings, basis = [], list[int]()
        for path in sorted(filter(None, (self._way_round(*edge) for edge in edges)), key=len):
            mask = sum(bits[frozenset(pair)] for pair in zip(path, [*path[1:], path[0]], strict=True))
            for vector in basis:
                mask = min(mask, mask ^ vector)
            if mask:
                basis.append(mask)
                rings.append(frozenset(path))
        return rings

    @cached_property
    def aromatic_rings(self) -> list[frozenset[int]]:
        """Fully conjugated six-rings, and five-rings in which a heteroatom completes the sextet."""
        cyclic = frozenset[int]().union(*self.rings)
        conjugated = self.lowercase | {
            atom for atom in cyclic if any(order == 2 and other in cyclic for other, order in self.bonds[atom].items())
        }

        def aromatic(ring: frozenset[int]) -> bool:
            rest, hetero = ring - conjugated, {atom for atom in ring if self.elements[atom] != "C"}
            if len(ring) == 5:
                return bool(hetero) and len(rest) <= 1 and rest <= hetero
            return len(ring) == 6 and not rest

        return [ring for ring in self.rings if aromatic(ring)]

    @cached_property
    def skeleton(self) -> int:
        """Equal, within one process, for structures that differ at most in stereochemistry or Kekulé form."""
        return hash((*sorted(self._surroundings), *sorted(map(len, self.rings))))

    @cached_property
    def has_stereoisomers(self) -> bool:
        """Whether a carbon has four different neighbours, or a double bond outside a ring has two unlike ends."""
        labels, cyclic = self._surroundings, frozenset[int]().union(*self.rings)

        def unlike(atom: int, count: int) -> bool:
            kinds = len({labels[other] for other in self.bonds[atom]}) + min(self.hydrogens(atom), 1)
            return self.elements[atom] == "C" and kinds == count

        doubles = [(a, b) for a, near in enumerate(self.bonds) for b in near if near[b] == 2 and not {a, b} <= cyclic]
        return any(unlike(atom, 4) for atom in range(len(labels))) or any(
            unlike(a, 3) and unlike(b, 3) for a, b in doubles
        )

    @cached_property
    def _surroundings(self) -> list[int]:
        """A label for each atom, equal for atoms that the graph does not tell apart."""
        labels = [hash((element, self.hydrogens(atom))) for atom, element in enumerate(self.elements)]
        for _ in range(min(len(labels), 40)):
            labels = [hash((labels[atom], *sorted(labels[i] for i in near))) for atom, near in enumerate(self.bonds)]
        return labels

    def _way_round(self, start: int, end: int) -> list[int]:
        """The shortest path between two neighbours that avoids their bond; empty if there is none."""
        came_from, queue = {start: start}, deque([start])
        while queue and end not in came_from:
            atom = queue.popleft()
            for other in self.bonds[atom]:
                if other not in came_from and (atom, other) != (start, end):
                    came_from[other] = atom
                    queue.append(other)
        path = [end] if end in came_from else []
        while path and path[-1] != start:
            path.append(came_from[path[-1]])
        return path


def parse_smiles(smiles: str) -> Molecule | None:
    """None if the text is not SMILES. Stereochemistry, charges and isotopes are read and dropped."""
    if len(smiles) > MAX_SMILES:
        return None
    molecule, branches, open_rings = Molecule(), list[int](), dict[str, tuple[int, int | None]]()
    last, order = -1, None
    for token in _TOKEN.finditer(smiles):
        if symbol := token["plain"] or token["symbol"]:
            atom = _add_atom(molecule, symbol, None if token["plain"] else token["h"] or "H0")
            if last >= 0 and order != 0:
                molecule.bonds[last][atom] = molecule.bonds[atom][last] = order or 1
            last, order = atom, None
        elif token["other"] or last < 0:
            return None
        elif token["bond"]:
            order = _ORDERS.get(token["bond"], 1)
        elif token["ring"] in open_rings:
            atom, first_order = open_rings.pop(token["ring"])
            if atom == last or atom in molecule.bonds[last]:
                return None
            molecule.bonds[last][atom] = molecule.bonds[atom][last] = max(order or 1, first_order or 1)
            molecule.closures, order = molecule.closures + 1, None
        elif token["ring"]:
            open_rings[token["ring"]], order = (last, order), None
        elif token["branch"] == "(":
            branches.append(last)
        elif branches:
            last = branches.pop()
        else:
            return None
    return molecule if molecule.elements and not (branches or open_rings) and order is None else None


def _add_atom(molecule: Molecule, symbol: str, hydrogens: str | None) -> int:
    atom = len(molecule.elements)
    molecule.elements.append(symbol.capitalize())
    molecule.bonds.append({})
    if symbol.islower():
        molecule.lowercase.add(atom)
    if hydrogens:
        molecule.stated_hydrogens[atom] = int(hydrogens[1:] or 1)
    return atom


@lru_cache(maxsize=1 << 17)
def diffusion_rings(smiles: str | None) -> int:
    """The aromatic and heterocyclic rings, which Fuller's diffusion volume counts. 0 with no usable structure."""
    molecule = parse_smiles(smiles) if isinstance(smiles, str) and re.search(r"\d", smiles) else None
    if molecule is None:
        return 0
    return sum(
        ring in molecule.aromatic_rings or any(molecule.elements[atom] != "C" for atom in ring)
        for ring in molecule.rings
    )


def without_stereochemistry(smiles: str) -> str:
    return re.sub(r"\[C@+H?\]", "C", smiles).translate(str.maketrans("", "", "@/\\"))


def hill_formula(text: str) -> str | None:
    """A formula such as ``CH3OH`` in Hill order, with deuterium counted as hydrogen; None if it is no formula."""
    if not text or _ELEMENT.sub("", text):
        return None
    counts = Counter[str]()
    for element, count in _ELEMENT.findall(text):
        counts["H" if element == "D" else element] += int(count or 1)
    return _hill(counts) or None


def _hill(counts: Counter[str]) -> str:
    first = ["C", "H"] if counts["C"] else []
    order = [*first, *sorted(set(counts) - set(first))]
    return "".join(f"{element}{counts[element] if counts[element] > 1 else ''}" for element in order if counts[element])
