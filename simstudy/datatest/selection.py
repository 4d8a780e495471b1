"""Which rows and columns of a file play which part in a test."""

from dataclasses import dataclass
from pathlib import Path

from simstudy.datafiles import Table


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The options of ``simstudy test`` that shape the data. Each field is the flag of its name."""

    problem: str
    group: str | None = None
    levels: tuple[str, ...] = ()
    paired: str | None = None
    response: str | None = None
    covariates: tuple[str, ...] = ()
    family: str | None = None
    successes: str | None = None
    trials: str | None = None
    popmean: str | None = None
    transpose: bool = False
    samples: Path | None = None
    join: str | None = None
    transform: str | None = None
    columns: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    drop_text: bool = False
    drop_constant: bool = False
    missing: str = "refuse"

    @property
    def counts(self) -> tuple[str, ...]:
        """The columns of successes and trials, for the problem that has them."""
        if self.problem != "proportions_ksamp":
            return ()
        return self.successes or "successes", self.trials or "trials"

    @property
    def roles(self) -> tuple[str, ...]:
        """The columns that have a part of their own, and so are not among the tested ones."""
        named = (self.group, self.paired, self.response, *self.covariates, *self.counts)
        return tuple(name for name in named if name is not None)

    @property
    def obstacle_to_filling(self) -> str:
        """Why ``--missing fill`` cannot be used, or "" if it can."""
        if self.problem.startswith("cov_"):
            return f"filled values would change the covariances that {self.problem} tests"
        if self.counts:
            return "a count of successes or trials cannot be guessed"
        if self.transform in ("clr", "log-cpm"):
            return f"--transform {self.transform} needs all the values of an observation"
        return ""

    def role_columns(self, table: Table) -> set[int]:
        """The positions of those that the table has."""
        return {j for name in self.roles for j in table.index.positions(name)}
