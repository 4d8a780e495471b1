"""Each option that a message advises is pasted into the command, which must then be right."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simstudy.datatest.single import with_flags

QUICK = "--resamples 19 --orders 2"


def advised(message, flag):
    """The first such option in a message, with its value as a shell would take it."""
    return re.search(rf"{flag}[ =](?:(?:'[^']*'|\"'\")+|[\w-]+)", message)[0]


def answer(command, data, options="--group class", problem="mean_2samp"):
    found = command.json(problem, data, f"{options} {QUICK}")
    return found["n"], found["p"], pytest.approx(found["components"]["2"]["statistic"])


NAMES = st.one_of(
    st.sampled_from(["g1", "G1", "g*", "g[12]", "-x", "a,b", "it's", '5" disc', "$HOME", "n" * 80]),
    st.text("ag1,'\"*?[]-$\\ ", min_size=1, max_size=5).filter(lambda name: name == name.strip()),
)


@settings(
    max_examples=20,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(names=st.lists(NAMES, min_size=1, max_size=3))
def test_leaving_out_text_loses_no_numbers_whatever_its_name(command, frame, names):
    expected = answer(command, frame)
    data = pd.concat([frame, pd.DataFrame([["pass"] * len(names)] * 26, columns=names)], axis=1)
    message = command.error("mean_2samp", data, "--group class")
    assert answer(command, data, "--group class --drop-text") == expected
    if "g1" in names:
        assert "--drop " not in message
    else:
        assert answer(command, data, f"--group class {advised(message, '--drop')}") == expected


@pytest.mark.parametrize("mark", ["<LOD", "n.d., low", "-", "didn't run"])
def test_a_mark_of_missingness(command, frame, mark):
    data = frame.astype(object)
    data.iloc[4, 2] = mark
    na = advised(command.error("mean_2samp", data, "--group class"), "--na")
    message = command.error("mean_2samp", data, f"--group class {na}")
    found = answer(command, data, f"--group class {na} {advised(message, '--missing')}")
    assert found == answer(command, frame.drop(index=4))


@pytest.mark.parametrize("name", ["failed, rerun", "g1", "s5"])
def test_an_observation_of_text(command, frame, name):
    data = frame.astype(object).assign(id=[name, *(f"s{i}" for i in range(1, 26))])
    data.iloc[0, 1:-1] = "error"
    message = command.error("mean_2samp", data, "--group class")
    if name in ("g1", "s5"):
        assert "--drop" not in message
    else:
        drop = advised(message, "--drop")
        assert answer(command, data, f"--group class {drop}") == answer(command, frame[1:])


def test_thousands_are_told_from_a_second_decimal_mark(command, frame):
    frame.iloc[4, 2] = 1234.5
    data = frame.astype(object)
    data.iloc[4, 2] = "1,234.5"
    decimal = advised(command.error("mean_2samp", data, "--group class"), "--decimal")
    assert answer(command, data, f"--group class {decimal}") == answer(command, frame)
    data.iloc[4, 2] = "1,5"
    assert "--decimal" not in command.error("mean_2samp", data, "--group class")


def test_identifiers_and_pairs(command, frame):
    data = frame.copy()
    data.insert(0, "rat's tag", np.arange(26) ** 2 + 100)
    option = advised(command.error("mean_2samp", data, "--group class"), "--id")
    assert answer(command, data, f"--group class {option}") == answer(command, frame)
    data = frame.assign(**{"rat's id": np.repeat(np.arange(13) ** 2, 2)})
    answer(command, data)
    paired = advised(command.err, "--paired")
    differences = frame.iloc[::2, 1:] - frame.iloc[1::2, 1:].to_numpy()
    expected = answer(command, differences, "", "mean_1samp")
    assert answer(command, data, f"--group class {paired}") == expected


def test_one_sample_of_all_groups(command, frame):
    drop = advised(command.error("mean_1samp", frame, "--group class"), "--drop")
    assert answer(command, frame, drop, "mean_1samp")[:2] == (26, 8)
    # Pooled groups would look correlated.
    assert "--drop" not in command.error("cov_1samp", frame, "--group class")
    group = advised(command.error("cov_1samp", frame), "--group")
    assert answer(command, frame, f"{group} --levels ALL", "cov_1samp")[:2] == (13, 8)


def test_contaminants_without_decoys(command, frame):
    data = frame.assign(CON__P1=frame["g1"] + 1)
    answer(command, data)
    drop = advised(command.err, "--drop")
    assert answer(command, data, f"--group class {drop}") == answer(command, frame)


def test_na_is_not_advised_for_a_label(command, frame):
    frame.iloc[:, 1:] = frame.iloc[:, 1:].abs()
    frame.iloc[0, 1] = 0
    for labels, flag in ([0, 1], "--na 0"), ([-1, 1], "--na=-1"):
        answer(command, frame.assign(**{"class": labels * 13}), "--group class --transform log")
        assert flag not in command.err


def test_a_logarithm_does_not_hide_depth(command, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "cases" / "counts-library-size")
    answer(command, "counts.csv", "--group group --transform log")
    assert advised(command.err, "--transform") == "--transform log-cpm"


def test_dropping_constants_does_not_hide_a_perfect_difference(command, frame):
    answer(command, frame.assign(on=[0.0, 2.5] * 13, flat=1.5), "--group class --drop-constant")
    assert "told apart without error by column 10 ('on')." in command.err


def test_the_tests_own_advice_is_given_as_flags(command, frame):
    keywords = (
        "use orders=[1, 2], or calibration='scaled-permutation'; leave math.inf out of orders"
    )
    flags = "use --orders 1,2, or --calibration scaled-permutation; leave inf out of --orders"
    assert with_flags(keywords) == flags
    options = "--group class --equal-var --calibration scaled-permutation"
    assert "leave out --equal-var" in command.error("mean_2samp", frame, options)
