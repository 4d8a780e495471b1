"""A batch of calls in R gives what the same calls give singly, whatever form their values have."""

import itertools

import pytest

import simstudy
from simstudy.contract.r.replies import RBatch
from simstudy.worker import simulate

FORMS = {
    "vector": "rnorm(3)",
    "missing": "c(rnorm(2), NA)",
    "empty": "if (runif(1) < 0.3) numeric() else rnorm(2)",
    "frame": "data.frame(x = rnorm(3), g = gl(3, 1))",
    "sole": "list(rnorm(2))",
    "pair": "list(rnorm(2), sample(9, 2))",
    "named": "list(y = matrix(rnorm(4), 2), x = runif(1), z = NULL)",
    "nested": "list(x = list(a = rnorm(2), b = letters[sample(9, 1)]), y = 1)",
    "with_truth": "list(x = rnorm(2), truth = runif(1))",
    "ragged": "as.list(rnorm(sample(2:3, 1)))",
    "reordered": "sample(list(x = rnorm(1), y = runif(2)))",
    "mixed": "if (runif(1) < 0.2) list(1, 2) else rnorm(2)",
    "warning": "{ if (runif(1) < 0.1) warning('odd'); rnorm(2) }",
    "failing": "if (runif(1) < 0.1) stop('no') else if (runif(1) > 0.1) rnorm(2)",
}
METHODS = {
    "parts": "function(...) digest(list(...))",
    "whole": "function(dat) digest(dat)",
    "test": "function(dat) t.test(rnorm(5, digest(dat)))",
    "other_test": "function(dat) if (runif(1) < 0.9) t.test(rnorm(5)) else shapiro.test(rnorm(5))",
    "fields": "function(dat) c(estimate = digest(dat), se = runif(1))",
    "decision": "function(dat) digest(dat) < 0.5",
    "gives_up": "function(dat) if (runif(1) < 0.1) NA else digest(dat)",
    "invalid": "function(dat) 1.2 * digest(dat)",
}
DIGEST = """
digest <- function(value) {
  codes <- utf8ToInt(paste(deparse(value), collapse = ""))
  sum(codes * seq_along(codes)) %% 1009 / 1009
}
"""


@pytest.fixture
def every_form(throwaway):
    branches = ",\n".join(f"{name} = {code}" for name, code in FORMS.items())
    functions = [f"{name} <- {code}" for name, code in METHODS.items()]
    generator = f"made <- function(mean) switch(mean, {branches})"
    throwaway.write("forms.R", "\n".join([DIGEST, generator, *functions]))
    throwaway.configure(
        replicates=30,
        verify=False,
        generator="forms.R:made",
        grid={"mean": list(FORMS)},
        methods={name: f"forms.R:{name}" for name in METHODS},
    )
    return throwaway


@pytest.mark.filterwarnings("ignore:invalid gave numbers")
def test_batches_equal_single_calls(every_form, monkeypatch):
    batches, fill = [], RBatch.fill
    monkeypatch.setattr(RBatch, "fill", lambda *given: batches.append(given[0]) or fill(*given))
    together = every_form.run()
    kinds = {(batch.stand_in is not None, batch.stack is not None) for batch in batches}
    assert kinds == set(itertools.product([False, True], repeat=2)) - {(True, True)}

    batches.clear()
    monkeypatch.setattr(simulate, "may_batch", lambda functions: False)
    singly = simstudy.run(every_form.file, ["cluster=serial"], f"{every_form.out}2")
    assert not batches
    assert together.replicates.compute().identical(singly.replicates.compute())
    assert together.cube["n_failed"].equals(singly.cube["n_failed"])
