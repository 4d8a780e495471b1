"""A made-up study in R, random edits of it, and its right answer from one plain loop in R.

The loop is a script for Rscript that knows nothing of simstudy, seeded as docs/seeds.md says.
"""

import json
import subprocess
from dataclasses import dataclass, replace

import numpy as np

from .plain_loop import cells_of, hashed

# Each form defines {name}, a function of x, from its {number} and from {inner}, an earlier one.
FORMS = [
    "{name} <- function(x) {inner}(x) * {number}",
    "{name}_by <- {number}\n{name} <- function(x) {inner}(x) + {name}_by",
    "{name}_by <- {number}\n{name} <- function(x, by = {name}_by) {inner}(x) - by",
    "{name}_make <- function(by) function(x) {inner}(x) * by\n{name} <- {name}_make({number})",
    "{name}_set <- list(f = function(x) {inner}(x) + {number})\n"
    "{name} <- function(x) {name}_set$f(x)",
    "{name}_env <- new.env()\n{name}_env$by <- {number}\n"
    "{name} <- function(x) {inner}(x) + {name}_env$by",
    '{name} <- function(x) do.call("{inner}", list(x + {number}))',
    "{name} <- function(x) vapply(x, {inner}, 0) + {number}",
    "`%{name}%` <- function(a, b) a + b * {number}\n{name} <- function(x) x %{name}% {inner}(x)",
    "`{name}_at<-` <- function(x, value) value * {number}\n"
    "{name} <- function(x) {{ {name}_at(x) <- {inner}(x); x }}",
    "median.{name}_kind <- function(x, ...) {inner}(unclass(x)) * {number}\n"
    '{name} <- function(x) median(structure(x, class = "{name}_kind"))',
    "{name}_in <- function(x) {inner}(x) + {number}\n"
    '{name} <- function(x) model.frame(as.formula("~ {name}_in(x)"))[[1]]',
    "{name}_by <- 0\nfor (i in 1:3) {name}_by <- {name}_by + {number}\n"
    "{name} <- function(x) {inner}(x) + {name}_by",
    "{name}_by <- runif(1) * {number}\n{name} <- function(x) {inner}(x) + {name}_by",
]
ROLES = """
source("lib.R")
generate <- function(shift) {generate}(rnorm(3, shift))
stage <- function(x) list(value = {stage}(x) + runif(3))
first <- function(x) list(estimate = sum({first}(x)) + rnorm(1))
second <- function(stage) list(estimate = sum({second}(stage$value)))
"""
USERS = {"first": ["generate", "first"], "second": ["generate", "stage", "second"]}
CONFIG = {
    "seed": 3,
    "replicates": 6,
    "cluster": "serial",
    # Only the keys can tell what an edit has changed.
    "verify": False,
    "generator": {"name": "model.R:generate"},
    "grid": {"shift": [0, 0.5]},
    "steps": {"stage": {"name": "model.R:stage", "store": True}},
    "methods": {"first": "model.R:first", "second": "model.R:second"},
}


@dataclass(frozen=True)
class StudyInR:
    """``helpers`` has each one's form, number and inner helper, and ``roles`` whom each role calls.

    The first half of the helpers are in a file that the model sources.
    """

    helpers: dict
    roles: dict
    comment: str = ""

    def save(self, folder):
        texts = [
            form.format(name=name, number=number, inner=inner) + self.comment
            for name, (form, number, inner) in self.helpers.items()
        ]
        half, (source, roles) = len(texts) // 2, ROLES.strip().split("\n", 1)
        folder.mkdir(exist_ok=True)
        (folder / "lib.R").write_text("\n".join(texts[:half]))
        (folder / "model.R").write_text(
            "\n".join([source, *texts[half:], roles.format(**self.roles)])
        )
        (folder / "study.yaml").write_text(json.dumps(CONFIG))

    def reached_by(self, method):
        reached = [self.roles[role] for role in USERS[method]]
        for name in reached:
            reached += [self.helpers[name][2]] if name in self.helpers else []
        return set(reached)


def made_up(random):
    """Every form is used once, in one of four chains."""
    helpers, roles = {}, dict.fromkeys(["generate", "stage", "first", "second"], "identity")
    for serial, form in enumerate(random.sample(FORMS, len(FORMS))):
        name, role = f"h{serial}", random.choice([*roles, "stage", "first", "second"])
        helpers[name], roles[role] = (form, round(random.uniform(0.5, 1.5), 2), roles[role]), name
    return StudyInR(helpers, roles)


def with_another_number(study, name):
    form, number, inner = study.helpers[name]
    return replace(study, helpers=study.helpers | {name: (form, round(number + 0.01, 2), inner)})


def with_comments(study):
    return replace(study, comment=f"{study.comment}  # a remark\n\nunused <- function() 1")


def plain_loop_in_r(rscript, folder):
    """Give the estimates of the saved study, by cell, replicate and method."""
    seed, streams = CONFIG["seed"], [[CONFIG["seed"], hashed("import")]]
    for _, parameters in cells_of(CONFIG):
        g = hashed("model.R:generate", parameters)
        others = [hashed(name, {}) for name in ("model.R:first", "stage=model.R:stage")]
        for i in range(CONFIG["replicates"]):
            streams += [[seed, g, i], *([seed, g, i, m] for m in others)]
    words = [np.random.SeedSequence(entropy).generate_state(6) % 2**31 | 1 for entropy in streams]
    (folder / "states").write_bytes(np.concatenate(words).tobytes())
    loop = f"""
        states <- file("states", "rb")
        reseed <- function() .Random.seed <<- c(10407L, readBin(states, "integer", 6))
        reseed(); source("model.R")
        for (shift in c({", ".join(map(str, CONFIG["grid"]["shift"]))})) {{
          for (replicate in seq_len({CONFIG["replicates"]})) {{
            reseed(); x <- generate(shift)
            reseed(); one <- first(x)$estimate
            reseed(); cat(sprintf("%a", c(one, second(stage(x))$estimate)), "")
          }}
        }}"""
    (folder / "loop.R").write_text(loop)
    done = subprocess.run([rscript, "loop.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    numbers = np.array([float.fromhex(word) for word in done.stdout.split()])
    return numbers.reshape(-1, CONFIG["replicates"], len(USERS))
