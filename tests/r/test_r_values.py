"""What R gets of Python's values, and Python of R's."""

import pickle

import numpy as np
import pandas as pd
import pytest

from simstudy.contract.calling.data import fresh
from simstudy.contract.calling.foreign import native
from simstudy.contract.r import channels

CODE = """
same <- function(x) x
shown <- function(x) paste(deparse(x), collapse = "")
EXAMPLES <- list(
  c(1.5, NA), c(a = 1, "é" = 2), c(TRUE, NA), c(1L, 5L), c("ü", NA, "日本"), NULL,
  factor(c("b", NA, "é"), c("é", "b", "unused")), ordered(c("lo", "hi"), c("lo", "hi")),
  matrix(1:6, 2), array(as.double(1:24), 2:4), matrix(1:4, 2, dimnames = list(NULL, c("u", "v"))),
  data.frame(f = factor(c("y", "x"), c("y", "x")), s = c("ß", NA), l = c(NA, TRUE), d = c(NA, 2)),
  data.frame(x = c(1, 2), row.names = c("p", "q")), data.frame(x = 1:5)[c(2, 4), , drop = FALSE],
  list(a = 1, b = list(c = "x")), as.Date(c("2020-02-29", NA)), numeric()
)
example <- function(i) if (i <= length(EXAMPLES)) list(value = EXAMPLES[[i]])
is_example <- function(x, i) identical(x$value, EXAMPLES[[i]]) || stop(shown(x))
fit <- function() list(n = 1, fit = lm(dist ~ speed, cars))
slope <- function(x) coef(x$fit)[["speed"]]
counter <- function() list2env(list(count = 0))
count <- function(counter) counter$count <- counter$count + 1
"""


def test_r_values_come_back_from_python_as_they_were(in_r):
    call, count = in_r(CODE), 0
    while (example := call("example", count := count + 1)) is not None:
        converted = pickle.loads(pickle.dumps(fresh(native(example))))
        assert call("is_example", converted, count, role="method") is True
    assert count == 18


def test_python_values_as_r_shows_them(in_r):
    call = in_r(CODE)
    for value, text in [
        (3, "3"),
        (True, "TRUE"),
        (None, "NULL"),
        (float("nan"), "NA_real_"),
        (np.array([1.0, np.nan]), "c(1, NA)"),
        (np.array([1, 2**40]), "c(1, 1099511627776)"),
        (np.ma.masked_array([1, 3], [False, True]), "c(1L, NA)"),
        (np.arange(6.0)[::3], "c(0, 3)"),
        ([1, 2.5, None], "c(1, 2.5, NA)"),
        (["a", "b"], 'c("a", "b")'),
        ((1, "a"), 'list(1, "a")'),
        ({"a": [1, "b"]}, 'list(a = list(1, "b"))'),
        (pd.Series({"a": 1.0}), "c(a = 1)"),
        (pd.array([1, None], "Int64"), "c(1L, NA)"),
        ('"); quit(); ("', r'"\"); quit(); (\""'),
    ]:
        assert native(call("shown", value)) == text


def test_arrays_and_frames_keep_their_layout(in_r):
    call = in_r(CODE + "corner <- function(x) x[1, 3]")
    matrix = np.arange(6.0).reshape(2, 3)
    assert call("corner", matrix) == 2
    np.testing.assert_array_equal(native(call("same", matrix)), matrix)
    frame = pd.DataFrame(
        {
            "größe": np.random.default_rng(0).normal(size=20_000),
            "arm": pd.Categorical(["b", None] * 10_000, ["b", "a"], ordered=True),
            "n": np.arange(20_000),
        }
    )
    pd.testing.assert_frame_equal(native(call("same", frame)), frame)


def test_any_class_passes_between_r_functions_and_each_gets_a_copy(in_r):
    call = in_r(CODE)
    assert call("slope", call("fit")) == pytest.approx(3.932409, abs=1e-6)
    counter = call("counter")
    assert [call("count", counter), call("count", counter)] == [1, 1]


def test_a_value_without_a_form_is_named_by_its_class(in_r):
    call = in_r(CODE)
    with pytest.raises(ValueError, match="R value of class lm, which has no Python form"):
        native(call("fit"))
    with pytest.raises(ValueError, match="Python value of class set, which has no R form"):
        call("same", {1})


def test_a_socket_serves_where_r_cannot_open_pipes(in_r, monkeypatch):
    monkeypatch.setattr(channels, "open_channel", channels.Socket)
    call = in_r(CODE + "leave <- function() quit(status = 3)")
    numbers = np.random.default_rng(0).normal(size=300_000)
    np.testing.assert_array_equal(call("same", numbers), numbers)
    with pytest.raises(Exception, match="exit status 3"):
        call("leave")
    assert call("same", 1.5) == 1.5


def test_a_seed_of_the_users_gives_the_draws_of_plain_r(in_r, numbers_from_r, tmp_path):
    code = "design <- function() { set.seed(1); rnorm(3) }\nnumbers <- design()"
    assert in_r(code)("design").tolist() == numbers_from_r(code, tmp_path)


def test_r_may_not_complete_a_name(in_r):
    call = in_r("dotted <- function(samples = 1, ...) samples\nclosed <- function(size = 1) size")
    assert call("dotted", other=2) == 1
    with pytest.raises(ValueError, match="would take 's' for the parameter 'samples'"):
        call("dotted", s=2)
    with pytest.raises(ValueError, match="no parameter for the part 's'"):
        call("closed", s=2)
