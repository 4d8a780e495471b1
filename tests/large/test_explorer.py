"""The page of a large study, clicked through in a real browser."""

import numpy as np
import pandas as pd
import pytest

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def path(factorial, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(factorial.page(plots=[]), encoding="utf-8")
    return path


@pytest.fixture
def visit(browser):
    """Open a page, and see afterwards that it made no error and asked for nothing."""
    context, complaints = browser.new_context(), []
    context.set_default_timeout(120_000)

    def opened(path):
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and complaints.append(m.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert not complaints


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return pd.read_csv(download.value.path())


def traces(page):
    return page.evaluate("document.getElementById('chart').data")


def test_choosing_filtering_and_downloading(factorial, path, visit):
    page = visit(path)
    assert "Each point is a mean over law, idle." in page.inner_text("#shown")
    page.select_option("#measure", label="Coverage")
    page.select_option("#x", label="shift")
    page.select_option("#panels", label="law")
    page.click("#filters summary")
    page.locator("#filters fieldset", has_text="slope").get_by_label("1.5").uncheck()
    options = {"over": ["slope", "idle"], "where": {"slope": 0}}
    expected = factorial.measure("coverage", **options).transpose("law", "shift", "test")
    shown = downloaded(page)
    np.testing.assert_allclose(shown["value"], expected["coverage"].values.ravel())
    np.testing.assert_allclose(shown["mcse"], expected["mcse"].values.ravel())
    assert set(shown["law"]) == {"</script>", "'=cmd()"} and set(shown["slope"]) == {0}
    assert set(shown["test"]) == {"'=1+1", HOSTILE}

    # Means of 320 replicates often fall on a tie, which must be rounded as in the tables.
    layout = {"rows": ["law", "shift", "test"], "columns": ["measure"], "measures": ["coverage"]}
    table = factorial.table("md", **layout, **options).splitlines()
    printed = [line.split("|")[-2].strip() for line in table if line.startswith("|")][2:]
    assert page.locator("#numbers td:first-of-type").all_text_contents() == printed

    assert page.locator("#chart .annotation").all_text_contents() == [
        "law = </script>",
        "law = =cmd()",
    ]
    page.get_by_label("=1+1").uncheck()
    np.testing.assert_allclose([t["y"] for t in traces(page)], expected["coverage"].sel(test="off"))
    assert traces(page)[0]["mode"] == "lines+markers"
    page.select_option("#x", label="law")
    assert [trace["mode"] for trace in traces(page)] == ["markers"]
    assert page.locator("#chart .errorbar").count() == 2 and not page.locator("img").count()
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_selector("#chart .errorbar", state="attached")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label(HOSTILE).uncheck()
    assert page.inner_text("#shown").startswith("Nothing to show")


def test_means_of_cells_that_share_random_numbers_say_that_their_errors_are_bounds(simulate, visit):
    results = simulate({"shift": [0, 1], "sd": [1, 2]}, common_random_numbers=["sd"])
    (path := results.path / "report.html").write_text(results.page(explore=True, plots=[]), "utf-8")
    page = visit(path)
    page.select_option("#panels", label="none")
    assert "upper bounds" in page.inner_text("#shown")
    # These cells are fully correlated, so the bound is reached.
    exact = results.measure("bias", over="sd")["mcse"].values.ravel()
    np.testing.assert_allclose(downloaded(page)["mcse_at_most"], exact, 1e-5)


def test_without_scripts_the_findings_and_tables_remain(path, browser):
    page = browser.new_page(java_script_enabled=False, viewport={"width": 1280, "height": 720})
    page.goto(path.as_uri(), timeout=0)
    findings = page.locator(".findings")
    assert "drive bias most" in findings.inner_text()
    assert findings.bounding_box()["y"] + findings.bounding_box()["height"] < 720
    assert not page.locator("#explorer").is_visible()
    page.click("#tables + details summary", timeout=0)
    assert page.locator("#tables + details tbody tr:visible").count() == 64
    page.close()
