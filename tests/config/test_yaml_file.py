"""Study files as people type and save them."""

import codecs
import math

import pytest

from simstudy.config import load_study
from simstudy.errors import InputError


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, text, mark, encoding, newline):
    text = f"# @package _global_\ntitle: Größe ρ\n{text}"
    assert load(text=mark + text.replace("\n", newline).encode(encoding)) == load(text=text)


def test_windows_1252_warns_unless_only_comments_depend_on_it(load, text, recwarn):
    assert load(text=f"# Größe\n{text}".encode("cp1252")) == load()
    mixed = "# é\n".encode("cp1252") + f"title: é\n{text}".encode()
    assert load(text=mixed).config["title"] == "é"
    assert not recwarn
    with pytest.warns(UserWarning, match="line 1 was read as Windows-1252"):
        study = load(text=f"title: Größe\n{text}".encode("cp1252"))
    assert study.config["title"] == "Größe"


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *[(typed, 100) for typed in ("100", "100.0", "1e2", "1E+2", "+100", "0100")],
        *[(typed, math.inf) for typed in ("inf", ".inf", "Inf", "∞", "'inf'")],
        *[(typed, -0.5) for typed in ("-.5", "−0.5", "-5e-1")],
        *[(typed, False) for typed in ("no", "FALSE", "off")],
        *[(typed, None) for typed in ("null", "None")],
        ("-0.0", 0),
        ("1e40", 1e40),
        ("10_000", 10000),
        ("'no'", "no"),
        ("'100'", "100"),
        ("none", "none"),
        ("1:30", "1:30"),
        ("2024-01-02", "2024-01-02"),
        ("données/été.csv", "données/été.csv"),
    ],
)
def test_a_value_means_the_same_in_a_file_and_an_override(load, text, typed, value):
    for study in load(text=text.replace("1.5", typed)), load(f"generator.sd={typed}"):
        assert study.generator.options["sd"] == value
        assert type(study.generator.options["sd"]) is type(value)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000", "1e3"),
        ("1000", '"1000"'),
        ("seed: ", "seed:\t"),
        ("  delta: ", "\u00a0\u00a0delta:\u00a0"),
        ("grid:\n", "grid:\n\t\n\t# a comment\n"),
        ("seed", "---\nseed"),
        ("seed", "```yaml\nseed"),
        ('{name: "model.py:my_test"}', "model.py:my_test"),
        ("[0, 0.25]", "[0e0,0.25,]"),
        ("[{n: 40, p: 159}, {n: 80, p: 331}]", "[&a {n: 40, p: 159}, {<<: *a, p: 331, n: 80}]"),
    ],
)
def test_other_spellings_give_the_same_study(load, text, old, new):
    assert load(text=text.replace(old, new)) == load()


def test_a_scalar_stands_for_a_list(load):
    study = load(text="alpha: 0.1\ngenerator: g\ngrid: {n: 5}\nmethods: scipy.stats:shapiro")
    assert study.alpha == (0.1,)
    assert study.axes[0].coordinates == (5,)
    assert study.methods["shapiro"].name == "scipy.stats:shapiro"


def test_greek_keys(load, text):
    study = load("grid.ρ=[0.1,0.2]", "generator.σ=2", text=text.replace("delta", "ρ"))
    assert (study.axes[0].name, study.axes[0].coordinates) == ("ρ", (0.1, 0.2))
    assert study.generator.options["σ"] == 2


@pytest.mark.parametrize("name", ["study.yml", "mon étude (2).v1.yaml", "STUDY.YAML", "study.txt"])
def test_any_file_name_and_folder(tmp_path, text, name):
    folder = tmp_path / "mes études [old]"
    folder.mkdir()
    (folder / name).write_text(text)
    study = load_study(folder / name)
    assert (study.folder, study.seed) == (folder, 2021)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  delta", "\tdelta", "line 6: YAML does not allow tabs"),
        ("alpha", "seed: 1\nalpha", "line 3: duplicate key 'seed', first on line 1"),
        ("mine", "welch", "line 10: duplicate key 'welch', first on line 9"),
        ("[0, 0.25]", "[0, 0.25", "starts on line 6"),
        ("1000", "1,000", "line 2: 1,000 is ambiguous"),
        ("[0, 0.25]", "[500, 1,000]", "line 6: 1,000 is ambiguous"),
        ("[0, 0.25]", "[0,25, 1]", "line 6: 0,25 is ambiguous"),
        ("[0, 0.25]", "0, 0.25", "line 6: grid.delta must be a list in brackets"),
        ("[0, 0.25]", "c(0, 0.25)", "line 6: grid.delta must be a list in brackets"),
        ("[0, 0.25]", "[0 0.25]", "line 6: put commas between"),
        ("[0, 0.25]", "[no, se]", "line 6: the axis 'delta' mixes text with true or false"),
        ("sd: 1.5", "sd:1.5", "line 4: write 'sd:1.5' as 'key: value'"),
        ("sd: 1.5", "sd=1.5", "line 4: write 'sd=1.5' as 'key: value'"),
        ("sd: 1.5", "sd: 1,5", "line 4: 1,5 is ambiguous"),
        ("1.5", "${vars.x}", "line 4: inside [...] or {...}, put quotes"),
        ("1.5", '"C:\\Users\\data.csv"', "line 4: inside double quotes a backslash"),
        ('"model.py:my_test"', "“model.py:my_test”", "line 10: “model.py:my_test” has curly"),
        ("2021", "!!python/name:os.getcwd", "line 1: the YAML tag"),
        ("methods", "---\nmethods", "line 8: a second YAML document"),
        ("2021", "\x1b[2J", "line 1: '\\x1b' is not text"),
    ],
)
def test_a_mistake_is_placed(refusal, text, old, new, message):
    refused = refusal(text=text.replace(old, new))
    assert refused.startswith("study.yaml, line ")
    assert message in refused


def doubling(reference):
    levels = (f"  a{i}: &a{i} [{', '.join([reference(i - 1)] * 9)}]\n" for i in range(1, 12))
    return "vars:\n  a0: &a0 x\n" + "".join(levels)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("#" * 3_000_000, "too large"),
        ("vars: " + "[" * 50 + "]" * 50, "nested more than 20"),
        (doubling(lambda i: f"*a{i}"), "too large"),
        (doubling(lambda i: f'"${{vars.a{i}}}"'), "too large"),
        ("vars: &a {b: *a}", "no complete anchor"),
        ('vars: {a: "${vars.b}", b: "${.a}"}', "refers back to itself"),
    ],
    ids=["long", "deep", "aliases", "references", "alias loop", "reference loop"],
)
def test_an_absurd_file_is_refused(refusal, text, extra, message):
    assert message in refusal(text=text + extra)


def test_a_missing_study_gets_the_nearest_name(load, tmp_path):
    study = load()
    assert load_study(tmp_path).axes == study.axes
    with pytest.raises(InputError, match=r"did you mean 'study\.yaml'"):
        load_study("studdy.yaml")
    with pytest.raises(InputError, match="did you mean 'table5'"):
        load_study("tabel5")
