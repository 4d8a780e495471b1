"""Tables in each format, read back by an independent parser."""

import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from simstudy import escaping
from simstudy.report import formats
from simstudy.report.table import Entry, Table

HOSTILE = [
    "<script>alert(1)</script>",
    "50% & more",
    "a_b^c ~d",
    "x|y \\| z",
    "=SUM(A1)",
    "*bold* `code` [link](x)",
    "[opens] $x$ #1 {y}",
    "\\input{secret}",
    "a--b",
]


def labelled(labels, notes=()):
    entries = [[Entry("0.050 (0.007)", "†"), Entry("-0.100")] for _ in labels]
    columns = [(labels[0], "a"), (labels[0], labels[-1])]
    return Table(labels[0], (labels[-1],), [(text,) for text in labels], columns, entries, notes)


def sized(n_rows, n_columns):
    rows = [(f"n{i // 4}", f"row{i}") for i in range(n_rows)]
    entries = [[Entry(f"{i}.{j:03} (0.007)") for j in range(n_columns)] for i in range(n_rows)]
    return Table("Large", ("n", "test"), rows, [(f"ρ = {j}",) for j in range(n_columns)], entries)


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_text_is_aligned_under_nested_headings():
    table = Table(
        "Power.",
        ("n", "test"),
        [("20", "t"), ("20", "rank"), ("40", "t")],
        [("δ = 0", "a"), ("δ = 0", "b")],
        [[Entry("0.05", "†"), Entry("0.50")]] + [[Entry("0.06"), Entry("1.00")]] * 2,
        ["† Failed."],
    )
    assert formats.to_text(table, 80).splitlines() == [
        "Power.",
        "─────────────────────",
        "          ── δ = 0 ──",
        "n   test     a      b",
        "─────────────────────",
        "20  t     0.05†  0.50",
        "    rank  0.06   1.00",
        "",
        "40  t     0.06   1.00",
        "─────────────────────",
        "† Failed.",
    ]


def test_wide_text_is_cut_to_the_terminal_and_loses_nothing():
    table = sized(3, 11)
    text = formats.to_text(table, 60)
    assert max(map(len, text.splitlines())) <= 60
    assert all(text.count(entry.text) == 1 for row in table.entries for entry in row)


def test_labels_cannot_steer_the_terminal():
    text = formats.to_text(labelled(["\x1b[2Jgone\nline"]))
    assert "\x1b" not in text
    assert "\\x1b[2Jgone line" in text


def test_labels_stay_text_in_markdown():
    notes = ["- no list", "1. no list", "# no heading", "* no list", "---"]
    markdown = formats.to_markdown(labelled(HOSTILE, notes))
    page = Parsed(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown))
    assert page.tags == {"p", "table", "thead", "tbody", "tr", "th", "td"}
    assert {*HOSTILE, *notes, "0.050 (0.007)†"} <= set(page.texts)


def test_labels_stay_text_in_csv():
    labels = [*HOSTILE, "+1", "@x", " =1", 'a,"b"\rc']
    expected = [f"'{text}" if text.strip()[0] in "=+@" else text for text in labels]
    laid_out = list(csv.reader(io.StringIO(formats.to_csv(labelled(labels)), newline="")))
    assert [row[0] for row in laid_out[1:]] == expected
    assert laid_out[1][1] == "0.050 (0.007)†"
    tidy = pd.read_csv(io.StringIO(formats.tidy_csv(pd.DataFrame({"=x": labels, "bias": -0.1}))))
    assert tidy["'=x"].tolist() == expected
    assert (tidy["bias"] == -0.1).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U(∞)", r"U($\infty$)"),
        ("Šidák", r"\v{S}id\'{a}k"),
        ("θ̂", r"$\hat{\theta}$"),
        ("k₀²", r"k\textsubscript{0}\textsuperscript{2}"),
        ("-0.5 t-test 1e-5", "$-$0.5 t-test 1e-5"),
        ("中", "{[}U+4E2D{]}"),
    ],
)
def test_latex_sets_unicode(text, expected):
    assert escaping.latex(text) == expected


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)
def test_latex_compiles_fits_the_page_and_keeps_labels_as_text(tmp_path):
    symbols = ["(a)", "αβγλ ΓΔΛΑ θ̂ x̄ k₀² ≤ ∞", 'Šidák ñø "q" 中 🙂 §‡ ½', "*"]
    tables = [labelled(HOSTILE, HOSTILE), labelled(symbols), sized(4, 9), sized(70, 7)]
    (tmp_path / "tables.tex").write_text("".join(map(formats.to_latex, tables)), encoding="utf-8")
    (tmp_path / "main.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    assert "Overfull" not in log.stdout
    command = ["pdftotext", "-layout", "main.pdf", "-"]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8").stdout
    for expected in ("<script>alert(1)</script>", "50% & more", "=SUM(A1)", "x|y", "69.006"):
        assert expected in text
    assert "\\input{secret}" in text
    assert "Table 4: Large" in text
