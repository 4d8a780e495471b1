import gzip
from itertools import zip_longest

import pytest

from simstudy.datafiles import GeneSet, read_gmt
from simstudy.errors import InputError

GMT = "one\tcafé au lait\ta\tb\ntwo\t\tc\ta\n"
FORMS = {
    "plain": GMT.encode(),
    "gzip": gzip.compress(GMT.encode()),
    "byte-order mark": GMT.encode("utf-8-sig"),
    "utf-16": GMT.encode("utf-16"),
    "cp1252": GMT.encode("cp1252"),
    "crlf and empty lines": GMT.replace("\n", "\r\n \r\n").encode(),
    "padded by excel": GMT.replace("\n", " \t\t\n").encode(),
    "quoted": GMT.replace("one", '"one"').replace("\tb", '\t"b"').encode(),
    "repeated member": GMT.replace("\tb", "\tb\ta").encode(),
    "comment": ("# version 2\n" + GMT).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    (tmp_path / "sets.gmt").write_bytes(FORMS[form])
    sets, notes = read_gmt(tmp_path / "sets.gmt")
    assert sets == [GeneSet("one", "café au lait", ("a", "b")), GeneSet("two", "", ("c", "a"))]
    assert bool(notes) == (form in ("cp1252", "comment"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GMT.replace("\t", ","), "line 1: expected .* with tabs between them"),
        (GMT + "one\t\tz\n", "lines 1 and 3 both define the set 'one'"),
        ("\n\n", "holds no sets"),
    ],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "sets.gmt").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_gmt(tmp_path / "sets.gmt")


@pytest.mark.parametrize("gmx", [False, True])
@pytest.mark.parametrize("description", [None, "na", "", "pathway"])
def test_layout_is_told_by_the_variables(tmp_path, gmx, description):
    sets = {"one": ("a", "b", "c"), "two": ("c", "d", "absent", "e"), "three": ("e", "f")}
    rows = [[name, *[description][: description is not None], *sets[name]] for name in sets]
    rows = zip_longest(*rows, fillvalue="") if gmx else rows
    (tmp_path / "sets.txt").write_text("\n".join(map("\t".join, rows)))
    found, notes = read_gmt(tmp_path / "sets.txt", known="ABCDEFG")
    assert {one.name: one.members for one in found} == sets
    assert len(notes) == gmx + (description is None or (gmx and not description))


@pytest.mark.parametrize("name", ["x.gmt", "x.gmx"])
@pytest.mark.parametrize(
    ("description", "first"),
    [("na", ("b", "absent", "c")), ("na", ("lost", "absent")), (None, ("b", "absent", "c"))],
)
def test_sets_that_are_named_after_genes(tmp_path, name, description, first):
    sets = {"a": first, "d": ("e", "f", "g"), "g": ("a", "b"), "c": ("d", "e")}
    rows = [[key, *[description][: description is not None], *sets[key]] for key in sets]
    rows = zip_longest(*rows, fillvalue="") if "gmx" in name else rows
    (tmp_path / name).write_text("\n".join(map("\t".join, rows)))
    assert {one.name: one.members for one in read_gmt(tmp_path / name, known="abcdefg")[0]} == sets
