"""The scores of `mean_ksamp`: U(a) and the largest t for each contrast, and then for all groups."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg

from simstudy.methods.calibration import standardize
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import columns
from simstudy.methods.kernels.columns import ALL_COLUMNS, Sets
from simstudy.methods.kernels.symmetric import column_polynomials, to_panels, unroll
from simstudy.methods.means.contrasts import Design
from simstudy.methods.means.scoring import largest_squared
from simstudy.methods.options import Options

# A contrast's terms. The first two run over the orders, and have the maximum in place of order 0.
ESTIMATES, SCORES = 0, 1
# So many weights, and so many t statistics, are handled at a time, and stay in the cache.
MOST_WEIGHTS = STRIP = 2**15


class ContrastScorer:
    """For the contrasts of ``design``. A weighting is an order of the rows.

    Unless ``equal_var``, each contrast is studentised by the rows that it weighs most.
    """

    def __init__(
        self,
        values: Floats,
        options: Options,
        design: Design,
        equal_var: bool,
        gram_rows: NDArray[np.intp],
    ) -> None:
        self._options, self._design, self._equal_var = options, design, equal_var
        self._values = values = design.residuals(values)
        self._panels, self._sums = to_panels(values), values.sum(axis=1, keepdims=True)
        squares = np.einsum("ij,ij->i", values, values)
        traces = _traces(squares, design)
        self._lost = traces - squares
        self._sizes = squares / np.maximum(design.kept, 1e-8)
        self._rows = gram_rows
        gram = _unbiased_gram(values, traces, design.basis, gram_rows)
        self._grams = gram, gram**2
        variances = np.einsum("ij,ij->j", values, values)
        self._evenness = variances @ variances / variances.sum() ** 2
        self._least = min(1.0, self._correlation(np.ones((1, len(values))))[0])

    def totals(self, weightings: Floats, sets: Sets = ALL_COLUMNS) -> Floats:
        """By set, weighting, contrast, kind of term and order. There is one set: all columns."""
        if sets is not ALL_COLUMNS:
            raise ValueError("contrasts are scored for one set of columns at a time")
        orders, design = weightings.astype(np.intp), self._design
        step, k = max(MOST_WEIGHTS // design.contrasts.size, 1), len(design.contrasts)
        pieces = (design.relabelled(orders[b : b + step]) for b in range(0, len(orders), step))
        terms = [self._terms(piece).reshape(k, len(piece) // k, 2, -1) for piece in pieces]
        return np.concatenate(terms, axis=1).swapaxes(0, 1)[None]

    def u(self, totals: Floats) -> Floats:
        lengths = self._design.lengths[:, None] ** np.arange(self._options.top + 1)
        return over_groups(totals[:, :, ESTIMATES] / lengths, np.ones(len(lengths)))

    def scores(self, weightings: Floats, totals: Floats) -> Floats:
        together = over_groups(totals[:, :, SCORES], self._design.shares)
        return self._options.select(together, together[:, 0])

    def second_variances(self, orders: Floats) -> Floats:
        """The variance of U(2), up to a factor, by contrast and order of the rows."""
        contrasts = self._design.relabelled(orders.astype(np.intp))
        variances = _over_pairs(contrasts**2 * self._sizes) * self._correlation(contrasts)
        return variances.reshape(-1, len(orders))

    def _terms(self, contrasts: Floats) -> Floats:
        """For contrasts of length 1."""
        top, p = self._options.top, self._values.shape[1]
        [totals] = columns.weighted_totals(self._panels, p, contrasts, ALL_COLUMNS, unroll(top))
        squares = contrasts**2
        sums = np.hstack([np.zeros((len(totals), 1)), totals[:, :top]])
        sums[:, 2] -= squares @ self._lost / 2
        # What the sums would be for one column that equals the contrast.
        units = row_polynomials(squares, top)
        estimates = standardize(sums, units**2)
        scores = standardize(sums, units if self._equal_var else self._variances(contrasts))

        statistics = TStatistics(contrasts, self._design, self._equal_var)
        extremes = statistics.as_normal(statistics.extremes(self._values))
        totals[:, [columns.HIGHEST_T, columns.NEGATED_LOWEST_T]] = extremes
        skewness = totals[:, columns.SKEWNESS] / (p * np.sqrt(len(self._values)))
        scores[:, 0] = largest_squared(totals, 0.0 if self._equal_var else skewness)
        if not self._equal_var:
            scores[:, [1]] = statistics.as_normal(statistics.of(self._sums))
        return np.stack([estimates, scores], axis=1)

    def _variances(self, contrasts: Floats) -> Floats:
        """By contrast and order, up to a factor for each order, as in `Studentizer`."""
        top = self._options.top
        variances = row_polynomials(contrasts**2 * self._sizes, top)
        ratio = np.maximum(self._correlation(contrasts), self._least)[:, None]
        variances[:, 2:3] *= ratio
        variances[:, 3:] *= 1 + np.maximum(ratio - 1, 0) / 2.0 ** np.arange(1, top - 1)
        return variances

    def _correlation(self, contrasts: Floats) -> Floats:
        """The variance of U(2), over what uncorrelated columns would give.

        A difference of means adds a multiple of c·cᵀ to the Gram matrix, which is taken out.
        """
        c = contrasts[:, self._rows]
        squares, (gram, squared) = c * c, self._grams
        cubes = squares * c
        noise = np.einsum("bi,bi->b", squares @ squared, squares)
        signal = np.einsum("bi,bi->b", cubes @ gram, cubes)
        noise -= standardize(signal, _over_pairs(squares * squares)) ** 2
        uncorrelated = self._evenness * _over_pairs(squares * self._sizes[self._rows])
        return np.maximum(standardize(noise, uncorrelated**2), 1e-6)


class TStatistics:
    """The t of each unit contrast in each column of residuals: pooled, or else robust.

    The robust error is the sandwich. With no covariates it is all but Welch's.
    """

    def __init__(self, contrasts: Floats, design: Design, equal_var: bool) -> None:
        self._contrasts, self._equal_var = contrasts, equal_var
        n, q = design.basis.shape
        if equal_var:
            self._expected = self._freedom = np.full((len(contrasts), 1), n - q - 1.0)
            return
        self._squares = squares = contrasts * contrasts
        self._cubes = squares * contrasts
        self._fourth = np.einsum("bi,bi->b", squares, squares)[:, None]
        kept = squares * np.maximum(design.kept - squares, 0)
        self._expected = kept.sum(axis=1, keepdims=True)
        spread = np.einsum("bi,bi->b", kept, squares)[:, None]
        # Satterthwaite's degrees of freedom, for rows of one variance.
        self._freedom = np.maximum(self._expected**2 / np.maximum(spread, 1e-300), 1)

    def of(self, values: Floats) -> Floats:
        """By contrast and column."""
        slopes, squares = self._contrasts @ values, values * values
        if self._equal_var:
            errors = squares.sum(axis=0) - slopes * slopes
        else:
            errors = slopes * self._fourth
            errors -= self._cubes @ (2 * values)
            errors *= slopes
            errors += self._squares @ squares
        # An error that is lost in rounding becomes the size of that rounding.
        np.maximum(errors, 1e-13 * squares.mean(axis=0) + 1e-300, out=errors)
        slopes /= np.sqrt(errors, out=errors)
        slopes *= np.sqrt(self._expected)
        return slopes

    def extremes(self, values: Floats) -> Floats:
        """For each contrast, the highest t and the negated lowest."""
        width = max(STRIP // len(self._contrasts), 32)
        strips = (self.of(values[:, j : j + width]) for j in range(0, values.shape[1], width))
        return np.max([(t.max(axis=1), -t.min(axis=1)) for t in strips], axis=0).T

    def as_normal(self, t: Floats) -> Floats:
        """About the z-scores with the same tails, so that groups of any size can be compared."""
        return np.sign(t) * np.sqrt((self._freedom - 0.5) * np.log1p(t * t / self._freedom))


def over_groups(terms: Floats, weights: Floats) -> Floats:
    """From terms by weighting, contrast and order, one for each weighting and order.

    Even orders take the weighted mean. Odd ones would cancel in it, since what raises one group
    above the rest lowers the others, so they take the largest size, as the maximum does.
    """
    if terms.shape[1] == 1:
        return terms[:, 0]
    together = np.abs(terms).max(axis=1)
    together[:, 2::2] = weights @ terms[:, :, 2::2] / weights.sum()
    return together


def row_polynomials(rows: Floats, top: int) -> Floats:
    """e_a of each row, for a = 0 ... top."""
    return column_polynomials(np.ascontiguousarray(rows.T), top).T


def _over_pairs(rows: Floats) -> Floats:
    """Σ_{i≠l} v_i·v_l for each row v."""
    return rows.sum(axis=1) ** 2 - np.einsum("bi,bi->b", rows, rows)


def _traces(squares: Floats, design: Design) -> Floats:
    """Unbiased estimates of each row's total variance, from its residuals' sum of ``squares``.

    With M the projection on residuals, the squares have the mean (M∘M)·traces. Fitting the null
    model would otherwise bias U(2), by many standard deviations if there are many columns.
    """
    basis, n = design.basis, len(squares)

    def expected(traces: Floats) -> Floats:
        passed_on = np.einsum("iq,iq->i", basis @ (basis.T * traces @ basis), basis)
        return (2 * design.kept - 1) * traces + passed_on

    operator = LinearOperator((n, n), expected, dtype=float)
    return cg(operator, squares / squares.max(), rtol=1e-12, maxiter=200)[0] * squares.max()


def _unbiased_gram(values: Floats, traces: Floats, basis: Floats, rows: NDArray[np.intp]) -> Floats:
    """The products of distinct ``rows`` of residuals, less their means under the null."""
    chosen, within = values[rows], basis[rows]
    hat = within @ within.T
    gram = chosen @ chosen.T + hat * np.add.outer(traces[rows], traces[rows])
    gram -= within @ (basis.T * traces @ basis) @ within.T
    np.fill_diagonal(gram, 0)
    return gram
