"""When two spellings are one label. 'Control' and 'control' are; 'Rr' and 'rr' are not."""

import re
import unicodedata
from collections.abc import Collection

from simstudy.datafiles.names import fold
from simstudy.wording import quoted

# Pairs of alleles, as in "aabb" and "sod1/sod1".
_GENOTYPE = re.compile(r"(?:(\w)\1\W*)+|(?:(\w+)[/|]\2\W*)+")


def merge_spellings(
    groups: dict[str, list[int]], stated: Collection[str], where: str, notes: list[str]
) -> dict[str, list[int]]:
    """Join the groups whose labels differ only in spacing, or in a case that means nothing.

    Two labels that are both `stated` are never joined. Either outcome gets a note.
    """
    variants: dict[str, list[str]] = {}
    for label in groups:
        variants.setdefault(fold(label), []).append(label)
    merged, joined, apart = {}, [], []
    for spellings in variants.values():
        if len(spellings) == 1:
            merged[spellings[0]] = groups[spellings[0]]
        elif len(set(spellings) & set(stated)) < 2 and _are_one(spellings, groups):
            merged[spellings[0]] = sorted(row for label in spellings for row in groups[label])
            joined.append(spellings)
        else:
            merged |= {label: groups[label] for label in spellings}
            apart.append(spellings)
    if joined:
        notes.append(
            f"{where}: took {_described(joined)} as one label. If they are two, name both in "
            "--levels, or rename one."
        )
    if apart:
        notes.append(
            f"{where}: kept {_described(apart)} apart, though they differ only in case. "
            "If they are one label, correct the file."
        )
    return dict(sorted(merged.items(), key=lambda group: group[1][0]))


def _are_one(spellings: list[str], groups: dict[str, list[int]]) -> bool:
    forms = {" ".join(unicodedata.normalize("NFKC", label).split()) for label in spellings}
    word = min(forms).lower()
    if len(forms) == 1:
        return True
    if _GENOTYPE.fullmatch(word):
        return False
    if len(word) == 1:
        # Alleles are single letters too, but a letter in one row alone is a slip.
        return min(len(groups[label]) for label in spellings) == 1
    usual = {word, word.capitalize(), word.title()}
    # ADE2 is a gene and ade2 its mutant.
    return forms <= (usual if re.fullmatch(r"[a-z]{3}\d+", word) else usual | {word.upper()})


def _described(variants: list[list[str]]) -> str:
    more = f" (and {len(variants) - 3:,} more such)" if len(variants) > 3 else ""
    return "; ".join(quoted(spellings) for spellings in variants[:3]) + more
