"""Compound classes, derived from a structure by its functional groups."""

from collections.abc import Iterator

from thermodb.identity.structure import Molecule

CLASSES = (
    *("phosphate", "siloxane", "FAME", "acid", "phenol", "aniline", "alcohol", "amide", "aldehyde", "ketone"),
    *("ester", "amine", "nitrile", "nitro", "nitroso", "thiol", "sulfide", "ether", "PAH", "n-alkane", "alkane"),
    *("halogenated", "heterocyclic", "alkyne", "alkene", "aromatic", "cyclic"),
)
"""In the order in which a compound lists them: what most governs retention comes first."""

_HALOGENS = {"F", "Cl", "Br", "I"}


def classify(molecule: Molecule) -> list[str]:
    groups = _Groups(molecule)
    found = set(groups.skeleton())
    for atom, element in enumerate(molecule.elements):
        if element != "C":
            found.update(groups.heteroatom(atom))
    if found <= {"ester", "alkene"} and groups.fatty_methyl_ester():
        found.add("FAME")
    return [name for name in CLASSES if name in found]


class _Groups:
    def __init__(self, molecule: Molecule) -> None:
        self.molecule = molecule
        self.elements = molecule.elements
        self.aromatic = frozenset[int]().union(*molecule.aromatic_rings)

    def around(self, atom: int, element: str, order: int = 1) -> list[int]:
        bonds = self.molecule.bonds[atom].items()
        return [other for other, bond in bonds if bond == order and self.elements[other] == element]

    def skeleton(self) -> Iterator[str]:
        molecule = self.molecule
        carbons = [atom for atom, element in enumerate(self.elements) if element == "C"]
        hydrocarbon = bool(carbons) and set(self.elements) <= {"C", "H"}
        unsaturated = bool(molecule.lowercase)
        for order, name in (2, "alkene"), (3, "alkyne"):
            if any(self.around(atom, "C", order) for atom in carbons if atom not in self.aromatic):
                unsaturated = True
                yield name
        if self.aromatic:
            yield "aromatic"
        if set(molecule.rings) - set(molecule.aromatic_rings) and not self.aromatic:
            yield "cyclic"
        if any(self.elements[atom] != "C" for ring in molecule.rings for atom in ring):
            yield "heterocyclic"
        if hydrocarbon and len(molecule.aromatic_rings) > 1:
            yield "PAH"
        if hydrocarbon and not (unsaturated or self.aromatic):
            yield "alkane"
            # Isotopes are explicit hydrogens: a deuterated alkane is no index standard.
            chain = len(carbons) == len(self.elements) == sum(map(len, molecule.bonds)) // 2 + 1
            if chain and not molecule.rings and all(len(around) <= 2 for around in molecule.bonds):
                yield "n-alkane"

    def heteroatom(self, atom: int) -> Iterator[str]:
        element, carbons = self.elements[atom], self.around(atom, "C")
        if element in _HALOGENS:
            yield "halogenated"
        elif element == "P" and len(self.around(atom, "O") + self.around(atom, "O", 2)) == 4:
            yield "phosphate"
        elif element == "Si" and self.around(atom, "O"):
            yield "siloxane"
        elif atom in self.aromatic:
            return
        elif element == "O":
            yield from self.oxygen(atom, carbons)
        elif element == "N":
            yield from self.nitrogen(atom, carbons)
        elif element == "S" and carbons and len(self.molecule.bonds[atom]) <= 2:
            yield "thiol" if self.molecule.hydrogens(atom) else "sulfide"

    def oxygen(self, atom: int, carbons: list[int]) -> Iterator[str]:
        acyl = any(self.around(carbon, "O", 2) for carbon in carbons)
        for carbon in self.around(atom, "C", 2):
            if len(self.around(carbon, "C")) == 2:
                yield "ketone"
            elif self.molecule.hydrogens(carbon) and not (self.around(carbon, "O") or self.around(carbon, "N")):
                yield "aldehyde"
        if len(carbons) == 2:
            yield "ester" if acyl else "ether"
        elif carbons and self.molecule.hydrogens(atom):
            yield "acid" if acyl else "phenol" if carbons[0] in self.aromatic else "alcohol"

    def nitrogen(self, atom: int, carbons: list[int]) -> Iterator[str]:
        if oxo := self.around(atom, "O", 2):
            yield "nitro" if len(oxo + self.around(atom, "O")) > 1 else "nitroso"
        elif self.around(atom, "C", 3):
            yield "nitrile"
        elif any(self.around(carbon, "O", 2) for carbon in carbons):
            yield "amide"
        elif carbons and len(carbons) == len(self.molecule.bonds[atom]):
            yield "amine"
            if self.aromatic.intersection(carbons):
                yield "aniline"

    def fatty_methyl_ester(self) -> bool:
        """One ester group, which joins a methyl to an acid of four carbons or more."""
        oxygens = [atom for atom, element in enumerate(self.elements) if element == "O"]
        methyl = any(self.molecule.hydrogens(carbon) == 3 for atom in oxygens for carbon in self.around(atom, "C"))
        return methyl and len(oxygens) == 2 and self.elements.count("C") == len(self.elements) - 2 >= 5
