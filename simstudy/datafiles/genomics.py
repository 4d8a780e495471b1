"""The formats of GEO and of the Broad Institute, which say more than a plain table does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from simstudy.datafiles.decode import Line
from simstudy.datafiles.names import fold, unquote
from simstudy.errors import InputError
from simstudy.wording import counted, quoted


@dataclass
class Preamble:
    """What a file says of its table.

    Attributes
    ----------
    format : str
        Empty for a plain table.
    leading : int
        The columns that come before the samples.
    shape : tuple of int, optional
        The rows and samples that it declares.
    samples : dict of list
        Each annotation, with a cell for each sample.
    """

    format: str = ""
    leading: int = 0
    shape: tuple[int, int] | None = None
    samples: dict[str, list[str]] = field(default_factory=dict)


def read_preamble(
    lines: Iterator[Line], path: Path, notes: list[str]
) -> tuple[Preamble, Iterator[Line]]:
    """The preamble of a series matrix or a GCT file, and the lines of its table.

    A CLS file is all preamble.
    """
    start = list(islice(lines, 4))
    texts = [text.strip() for _, text in start]
    lines = chain(start, lines)
    if texts and re.match(r'"?!(Series|Sample)_', texts[0]):
        return _series_matrix(lines, path)
    if len(texts) > 2 and re.fullmatch(r'"?#1\.[23]"?', texts[0]) and "\t" in texts[2]:
        return _gct(lines, path)
    if len(texts) > 2 and texts[0].lower() == "#numeric":
        return _numeric_cls([text.strip() for _, text in lines][1:], path), iter(())
    if len(texts) > 2 and re.fullmatch(r"\d+\s+\d+\s+1", texts[0]) and texts[1].startswith("#"):
        return _cls([text.strip() for _, text in lines], path, notes), iter(())
    return Preamble(), lines


def _fields(text: str) -> list[str]:
    # GEO does not double the quotation marks inside a field, so the csv module would stop.
    return [unquote(part) for part in text.split("\t")]


def _series_matrix(lines: Iterator[Line], path: Path) -> tuple[Preamble, Iterator[Line]]:
    samples: dict[str, list[str]] = {}
    traits: dict[str, list[str]] = {}
    for _, text in lines:
        name, *cells = _fields(text)
        if name == "!series_matrix_table_begin":
            return Preamble("GEO series matrix", 1, None, samples | traits), _until_end(lines, path)
        if not name.startswith("!Sample_"):
            continue
        name = name.removeprefix("!Sample_")
        samples.setdefault(name, cells)
        if name.startswith("characteristics_"):
            # A sample that lacks one has its later characteristics a line further up.
            channel = "" if name.endswith("ch1") else f":{name[-3:]}"
            for i, cell in enumerate(cells):
                key, colon, value = map(str.strip, cell.partition(":"))
                if colon and i < len(known := traits.setdefault(key + channel, [""] * len(cells))):
                    # A sample may have a key twice, as for two treatments.
                    known[i] = value if known[i] in ("", value) else f"{known[i]}; {value}"
    raise InputError(
        f"{path} begins as a GEO series matrix, but has no !series_matrix_table_begin."
    )


def _until_end(lines: Iterator[Line], path: Path) -> Iterator[Line]:
    for line in lines:
        if line[1].lstrip('"').startswith("!series_matrix_table_end"):
            return
        yield line
    raise InputError(f"{path} is cut short: it lacks !series_matrix_table_end.")


def _gct(lines: Iterator[Line], path: Path) -> tuple[Preamble, Iterator[Line]]:
    _, (number, sizes), header = islice(lines, 3)
    if not re.fullmatch(r"\d+\s+\d+(\s+\d+\s+\d+)?", sizes.strip()):
        raise InputError(
            f"{path}, line {number}: expected the numbers of rows and samples of a GCT file, "
            f"but found {quoted([sizes])}."
        )
    rows, columns, about_rows, about_samples = [*map(int, sizes.split()), 1, 0][:4]
    annotations = [_fields(text) for _, text in islice(lines, about_samples)]
    samples = {cells[0]: cells[1 + about_rows :] for cells in annotations}
    return Preamble("GCT file", 1 + about_rows, (rows, columns), samples), chain([header], lines)


def _cls(texts: list[str], path: Path, notes: list[str]) -> Preamble:
    count, classes, _ = map(int, texts[0].split())
    names, labels = texts[1][1:].split(), " ".join(texts[2:]).split()
    used = list(dict.fromkeys(labels))
    if len(labels) != count or len(names) != classes or len(used) > classes:
        raise InputError(
            f"{path} declares {counted(count, 'sample')} in {classes} classes, but has "
            f"{counted(len(labels), 'label')} of {len(used)} kinds and names {quoted(names)}."
        )
    numbers = list(map(str, range(classes)))
    spellings = {fold(name): name for name in names}
    if set(used) <= set(names):
        names = used
    elif len(spellings) == classes and set(map(fold, used)) <= set(spellings):
        names = [spellings[fold(label)] for label in used]
    elif set(used) <= set(numbers):
        if used != numbers[: len(used)]:
            notes.append(
                f"{path}: took the label 0 for {names[0]!r}, as GenePattern does. GSEA would take "
                f"the first label, {used[0]}, for it: check the groups' sizes."
            )
        used = numbers
    meaning = dict(zip(used, names, strict=False))
    return Preamble("CLS file", samples={"class": [meaning[label] for label in labels]})


def _numeric_cls(texts: list[str], path: Path) -> Preamble:
    names, profiles = texts[::2], [text.split() for text in texts[1::2]]
    if len(names) != len(profiles) or len(set(map(len, profiles))) > 1:
        raise InputError(f"{path}: expected a line '#name' and a line of numbers for each profile.")
    samples = {name.lstrip("# "): cells for name, cells in zip(names, profiles, strict=True)}
    return Preamble("CLS file", samples=samples)
