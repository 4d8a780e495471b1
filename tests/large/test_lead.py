"""What a long study's run says first, and how plots treat scenarios."""

import re

from matplotlib.collections import LineCollection

from simstudy.report import terminal_table


def words(text):
    return " ".join(text.split())


def test_a_run_opens_with_what_drives_each_measure(factorial, cube_only):
    text = terminal_table(factorial)
    screen = words("\n".join(text.splitlines()[:12]))
    assert screen.startswith("32 cells, 2 methods, 160 replicates per cell.")
    # The true shares are 1.25 and 0.5625, over their sum.
    assert re.search(r"shift \((68|69|70)% .*?\) and slope \(3[0-2]%\) drive bias most", screen)
    assert "law and idle do not drive it" in screen and "=1+1 ranks first" in screen
    assert (
        text.index("Worst in") < text.index("Means over law and idle") < text.index("Bias and cov")
    )
    of_cube = words(terminal_table(cube_only(factorial)))
    assert "drive bias most" in of_cube and "ranks first" not in of_cube


def test_noise_is_not_put_into_words(simulate):
    methods = {"a": "model.py:estimate", "b": "model.py:estimate"}
    report = {"truth": 0, "measures": ["bias"], "rows": ["idle", "sign"], "columns": ["test"]}
    results = simulate(
        {"idle": [*range(31)], "sign": [1, -1]}, replicates=20, methods=methods, report=report
    )
    text = words(terminal_table(results))
    assert "differ in bias by no more than Monte Carlo error" in text
    assert "Neither a nor b clearly ranks first" in text and "drive" not in text


def test_no_factor_is_said_to_lead_while_anothers_share_is_unknown(simulate):
    grid = {"shift": [0, 9], "slope": [0, 9], "idle": [*range(16)], "sd": [1, 2]}
    report = {"truth": 0, "measures": ["rmse"], "rows": [*grid], "columns": ["test"]}
    results = simulate(grid, replicates=10, exclude=["shift != slope"], report=report)
    assert "No one factor or pair clearly drives" in words(terminal_table(results))


def test_size_and_power_are_summed_up_apart(simulate):
    methods = {
        k: {"name": "model.py:z_test", "inflate": v} for k, v in {"z": 0, "liberal": 2}.items()
    }
    report = {"null_cell": {"shift": 0}, "rows": ["shift", "idle", "test"], "columns": ["alpha"]}
    results = simulate({"shift": [0, 1, 2, 3], "idle": [*range(8)]}, methods=methods, report=report)
    text = words(terminal_table(results))
    assert "z ranks first among those that hold their size" in text
    assert "Ranked last, for a size that is above α or unknown: liberal in 24 cells." in text
    power = results.cube["rejection_rate"].sel(test="z", shift=[1, 2, 3]).mean().item()
    assert re.search(rf"Power at α = 0.05 over the cells.*? z {power:.3f} \(", text)


def test_a_short_study_has_neither_a_lead_nor_scripts(simulate):
    results = simulate({"shift": [0, 1]})
    assert terminal_table(results).startswith("Bias; 60 replicates")
    assert "<script" not in results.page(plots=[])
    assert 'id="explorer"' in results.page(plots=[], explore=True)


def drawn(figure):
    """Whether a line joins the first method's points, and the number of error bars."""
    axes = figure.axes[0]
    bars = [c.get_segments() for c in axes.collections if isinstance(c, LineCollection)]
    return axes.lines[0].get_linestyle() != "None", sum(map(len, bars))


def test_lines_join_only_what_is_ordered(simulate):
    results = simulate({"law": ["a", "b", "c"], "shift": [0, 1]})
    assert drawn(results.plot("bias", x="law")) == (False, 3)
    assert drawn(results.plot("bias", x="shift")) == (True, 0)
    assert drawn(results.plot("bias", x="shift", where={"shift": 1}))[1] == 1
    for sds, is_joined in ([1, 2, 4], True), ([1, 4, 2], False):
        points = [{"shift": shift, "sd": sd} for shift, sd in enumerate(sds)]
        assert drawn(simulate({"setting": points}).plot("bias")) == (is_joined, 3 * (not is_joined))
