# Each function gets the generator's DataFrame as a data frame.

least_squares <- function(data) slope_of(lm(y ~ x, data))

# Least squares again, without the points whose residuals are largest.
trimmed <- function(data, share = 0.1) {
  size <- abs(resid(lm(y ~ x, data)))
  slope_of(lm(y ~ x, data[size <= quantile(size, 1 - share), ]))
}

# Returning the fit itself would give a result for each of its terms.
slope_of <- function(fit) {
  list(estimate = coef(fit)[["x"]], std.error = sqrt(vcov(fit)["x", "x"]), df = fit$df.residual)
}
