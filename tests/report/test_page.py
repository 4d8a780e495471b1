"""The page in a real browser."""

import pytest

from simstudy.cli import main
from simstudy.report.page import without_folders


def test_page_of_an_unfinished_study_with_hostile_text(unfinished, check_page, capsys):
    assert main(["report", str(unfinished.path), "--format", "html", "plots=[power,qq]"]) == 0
    path = unfinished.path / "report.html"
    assert capsys.readouterr().out == path.read_text(encoding="utf-8")
    page = check_page(path, n_images=2)
    assert page.title() == "<script>alert('title')</script>"
    text = page.inner_text("body")
    assert "=<img src=x> $\\bad{$ 5%_|" in text
    assert "<script>alert(1)</script> 5% a_b | =1 in data.csv" in text
    assert "unfinished: 2,400 of 9,600 results are missing" in text
    assert page.locator("#missing + figure tbody tr").inner_text().split() == ["16", "0.5", "400"]
    assert str(unfinished.path.parents[1]) not in page.content()


def test_notebook_display_is_an_escaped_table(results):
    html = results._repr_html_()
    rate = results.cube["rejection_rate"].sel(n=4, mean=0.5, test="z").item()
    assert f"<td>{rate:.3f} (" in html
    assert "<script" not in html
    assert "<img" not in html
    assert results.plot(tests=["z"], where={"n": 4})._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ('File "/home/a b/model.py", line 3', 'File "model.py", line 3'),
        ('File "C:\\Users\\a\\model.py", line 3', 'File "model.py", line 3'),
        ("name: /data/x/model.py:f", "name: model.py:f"),
        ("a/b/c and 1/2/3 and https://example.org/a/b </b>", None),
    ],
)
def test_absolute_paths_lose_their_folders(text, shown):
    assert without_folders(text) == (shown or text)
