"""Audits against tables that are written here, of results whose rates are set by hand."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportions_ztest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError

RATES = {(10, "t"): 0.054, (10, "w"): 0.3, (20, "t"): 0.8, (20, "w"): 1}


@pytest.fixture(scope="module")
def ours():
    n = 20_000
    parts = [
        pd.DataFrame(
            {
                "n": size,
                "test": test,
                "reject": np.arange(n) < rate * n,
                "estimate": np.resize([0, 2], n),
            }
        )
        for (size, test), rate in RATES.items()
    ]
    return simstudy.from_frame(
        pd.concat(parts), "n", report={"truth": 0.9, "labels": {"w": "Welch"}}
    )


@pytest.fixture
def audit(ours, tmp_path):
    def audit(text, encoding="utf-8", **options):
        (tmp_path / "published.csv").write_text(text, encoding=encoding)
        return ours.audit(tmp_path / "published.csv", **options)

    return audit


def test_z_of_rates_is_statsmodels(audit):
    found = audit("n,test,published,replicates\n10,t,0.070,1.000\n20,t,0.750,1000\n20,w,1.000,\n")
    expected = [proportions_ztest(hits, [20_000, 1000])[0] for hits in ([1080, 70], [16_000, 750])]
    np.testing.assert_allclose(found["z"], [*expected, 0])
    assert found["verdict"].tolist() == ["agrees", "differs", "agrees"]


def test_a_table_may_have_a_column_for_each_measure(audit):
    found = audit("n,test,Bias,power\n10,t,0.101,0.055\n20,Welch,0.501,\n")
    assert found["measure"].tolist() == ["bias", "rejection_rate", "bias"]
    assert found["verdict"].tolist() == ["agrees", "agrees", "differs"]
    with pytest.raises(InputError, match="one column mcse for bias, rmse"):
        audit("n,test,bias,rmse,mcse\n10,t,0.1,1,0.01\n")


def test_rounding_is_allowed_for_but_dropped_zeros_are_no_rounding(audit):
    text = "n,test,published\n10,t,0.05\n20,t,0.81\n"
    assert audit(text, replicates=10**6)["z"][0] == 0
    assert audit(text, replicates=10**6, digits=4)["verdict"].tolist() == ["agrees", "differs"]
    assert audit("n,test,published\n10,t,0.05\n20,t,0.801\n", replicates=10**6)["z"][0] > 2


def test_other_measures_use_the_published_error_or_scale_ours(audit):
    text = "n,test,measure,published,mcse,digits\n10,t,Bias,0.2,,9\n20,t,bias,0.2,0.01,9\n"
    expected = -0.1 / np.sqrt(1 / 20_000 + np.array([1 / 1000, 0.01**2]))
    np.testing.assert_allclose(audit(text)["z"], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("N;t;Welch\n10;0,061;0,280\n20;0,790;-\n", {"encoding": "utf-16"}),
        ("Table 2\n\nn,T,w\n10.0,6.1%,28.0%\n20.0,79.0%,\n", {"encoding": "utf-8-sig"}),
        ("n\ttest\tPublished\n10\tt\t6.1\n10\twelch\t28.0\n20\tt\t79.0\n", {"percent": True}),
    ],
)
def test_tables_are_read_as_people_save_them(audit, ours, text, options):
    plain = pd.DataFrame({"n": [10, 10, 20], "test": list("twt"), "published": [0.061, 0.28, 0.79]})
    columns = ["n", "published", "reproduced", "z"]
    pd.testing.assert_frame_equal(
        audit(text, **options)[columns], ours.audit(plain, digits=3)[columns]
    )


def test_a_difference_is_in_percent_only_if_it_is_one_of_shares(audit):
    text = "n,test,of,published\n10,w,rejection_rate,24.6\n20,w,bias,0.5\n"
    found = audit(text, measure="paired_difference", baseline="t", percent=True)
    np.testing.assert_allclose(found["published"], [0.246, 0.5])


def test_rows_that_match_nothing_or_the_same_thing_are_named(audit):
    with pytest.warns(UserWarning, match="line 3: no cell has n=15\n  line 4: unknown test 'z'"):
        found = audit("n,test,published\n10,t,0.05\n15,t,0.5\n10,z,0.1\n10,,0.1\n")
    assert found["verdict"].tolist() == ["agrees", "not run", "not run", "not implemented"]
    with pytest.warns(UserWarning, match=r"\(line 2, line 3\); the study has no law"):
        audit("n,law,test,published\n10,normal,t,0.05\n10,gamma,t,0.09\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,test,rate\n10,t,0.05\n", "needs the columns test and published"),
        ("test,published\nt,0.05\nw,0.3\n", "needs a column n"),
        ("n,test,published\n10,t,5.4\n", "line 2: 5.4 is no proportion.*--percent"),
        ("n,test,published\n10,t,<0.01\n", "line 2: published must be a number"),
        ("n,test,published\n11,t,0.05\n", "no published row matches"),
    ],
)
def test_a_table_that_cannot_be_compared_is_refused(audit, text, message):
    with pytest.raises(InputError, match=message):
        audit(text)


def test_a_workbook_of_several_tables_is_read_from_the_sheet_named(ours, tmp_path, capsys):
    file = tmp_path / "tables.xlsx"
    with pd.ExcelWriter(file) as book:
        for sheet, rate in {"Size": 0.054, "Power": 0.5}.items():
            pd.DataFrame({"n": [10], "t": [rate]}).to_excel(book, sheet_name=sheet, index=False)
    assert main(["audit", str(ours.path), str(file)]) == 2
    assert "--sheet" in capsys.readouterr().err
    assert main(["audit", str(ours.path), str(file), "--sheet", "Power"]) == 0
    assert pd.read_csv(ours.path / "audit.csv")["published"].tolist() == [0.5]
    assert ours.audit(file, layout={"sheet": "Size"})["verdict"].tolist() == ["agrees"]


def test_the_command_prints_the_verdicts_and_saves_a_page(ours, tmp_path, capsys, check_page):
    file = tmp_path / "published.csv"
    file.write_text("n,test,published,cause,variant\n10,t,0.300,<b>Swapped</b>,w\n20,t,0.810,,\n")
    assert main(["audit", str(ours.path), str(file)]) == 0
    assert "Of the 1 cell with no suspected error in the paper, 1 (100%)" in capsys.readouterr().out
    saved = pd.read_csv(ours.path / "audit.csv")
    assert saved.loc[0, ["verdict", "variant_z"]].tolist() == ["known difference", 0]
    page = check_page(ours.path / "audit.html", n_images=1)
    assert page.locator("h3").all_inner_texts() == ["<b>Swapped</b>"]
