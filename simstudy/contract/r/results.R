# Turn what a method returns into plain vectors, lists and data frames, with simstudy's field names.

SYNONYMS <- c(p.value = "pvalue", std.error = "se", conf.low = "ci_low", conf.high = "ci_high")
FIELDS <- c(
  "pvalue", "reject", "statistic", "zscore", "estimate", "se", "df",
  "ci_low", "ci_high", "pvalue_se"
)

# Nothing but NA does not say if it stands for decisions or for numbers. The method has given up.
method_result <- function(value) {
  if (is.logical(value) && length(value) && all(is.na(value))) NA_real_ else as_result(value)
}

as_result <- function(value, renames = TRUE) {
  if (is.null(attributes(value)) && is.double(value)) return(value)
  if (is.object(value)) {
    if (inherits(value, "htest")) return(test_result(value))
    if (is.factor(value)) return(as.character(value))
    if (is.data.frame(value)) {
      value <- as.data.frame(value)
    } else if (is.atomic(value) && !isS4(value)) {
      value <- unclass(value)
    } else {
      return(object_result(value))
    }
  }
  if (!typeof(value) %in% PLAIN_TYPES) return(unreadable(value))
  if (is.matrix(value) && !is.null(colnames(value))) {
    is_vector <- ncol(value) == 1L && !colnames(value) %in% c(FIELDS, names(SYNONYMS))
    value <- if (is_vector) value[, 1L] else as.data.frame(value)
  } else if (is.array(value) && sum(dim(value) > 1L) <= 1L) {
    value <- c(drop(value))
  }
  if (is.data.frame(value)) {
    # A row that is only numbered has no term, and is one result as a list would be.
    if (nrow(value) == 1L && .row_names_info(value) < 0L && !"term" %in% names(value)) {
      value <- as.list(value)
    }
  }
  if (is.list(value) && !is.data.frame(value)) value <- lapply(value, as_result, renames)
  if (renames && !is.null(keys <- names(value))) names(value) <- field_names(keys, is.list(value))
  value
}

field_names <- function(keys, is_list) {
  found <- match(keys, names(SYNONYMS), 0L)
  keys[found > 0L] <- SYNONYMS[found]
  if (!is_list && any(joined <- startsWith(keys, "estimate.")) && !"estimate" %in% keys) {
    stop(
      "the method returned a vector with the name '", keys[joined][1L], "', as c() makes of ",
      "estimate = a named number; use list() in its place, or unname()", call. = FALSE
    )
  }
  keys
}

# Stands for a value that is no result, so that a message can name its class.
unreadable <- function(value) `attr<-`(raw(), "unreadable", class(value)[1L])

# A test of two means or shares estimates each, but its interval is for the first less the second.
test_result <- function(test) {
  test <- unclass(test)
  estimate <- test[["estimate"]]
  interval <- test[["conf.int"]]
  parameter <- test[["parameter"]]
  if (length(estimate) == 2L && length(interval) == 2L) {
    labels <- names(estimate)
    is_difference <- length(labels) && !anyNA(labels) &&
      all(startsWith(labels, "mean ") | startsWith(labels, "prop "))
    estimate <- if (is_difference) estimate[[1L]] - estimate[[2L]]
  }
  fields <- c(
    pvalue = if (length(part <- test[["p.value"]]) == 1L) part[[1L]],
    statistic = if (length(part <- test[["statistic"]]) == 1L) part[[1L]],
    estimate = if (length(estimate) == 1L) estimate[[1L]],
    se = if (length(part <- test[["stderr"]]) == 1L) part[[1L]],
    df = if (identical(names(parameter), "df")) parameter[[1L]],
    ci_low = if (length(interval) == 2L) interval[[1L]],
    ci_high = if (length(interval) == 2L) interval[[2L]]
  )
  if (length(test[["p.value"]]) > 1L) stop("the htest has several p-values", call. = FALSE)
  if (is.double(fields)) attr(fields, "fields") <- TRUE
  fields
}

# A fit if it has coefficients and their covariance, and else whatever it has of the fields.
object_result <- function(object) {
  estimate <- tryCatch(coefficients_of(object), error = function(condition) NULL)
  fields <- if (is.list(object) && !isS4(object)) {
    unclass(object)[names(object) %in% c(FIELDS, names(SYNONYMS))]
  }
  if (is.numeric(estimate) && is.null(dim(estimate)) && length(estimate)) {
    covariance <- function() if (isS4(object)) stats4::vcov(object) else stats::vcov(object)
    found <- if (length(fields)) tryCatch(covariance(), error = function(e) NULL) else covariance()
    if (!is.null(found)) return(fit_result(object, estimate, as.matrix(found)))
  }
  if (length(fields)) as_result(fields) else unreadable(object)
}

coefficients_of <- function(fit) {
  if (inherits(fit, c("merMod", "lme"))) return(nlme::fixef(fit))
  if (isS4(fit)) stats4::coef(fit) else stats::coef(fit)
}

# A result for each term. Its intervals are Wald's, so they need no storing.
fit_result <- function(fit, estimate, covariance) {
  if (is.null(names(estimate))) names(estimate) <- seq_along(estimate)
  terms <- names(estimate)
  by_term <- function(numbers, labels = names(numbers)) {
    if (any(terms %in% labels)) numbers <- numbers[match(terms, labels)]
    if (length(numbers) != length(terms)) {
      stop("the terms of coef() and vcov() of a ", class(fit)[1L], " differ", call. = FALSE)
    }
    `names<-`(as.list(as.double(numbers)), terms)
  }
  result <- list(
    estimate = by_term(estimate, NULL), se = by_term(sqrt(diag(covariance)), rownames(covariance))
  )
  tests <- term_tests(fit)
  if (!is.null(tests$pvalue)) result$pvalue <- by_term(tests$pvalue, tests$terms)
  if (length(tests$df) == 1L) result$df <- as.double(tests$df)
  if (length(tests$df) > 1L) result$df <- by_term(tests$df, tests$terms)
  if (is.list(fit) && is.logical(fit[["converged"]])) result$converged <- fit[["converged"]]
  result
}

# The p-values that a fit's own summary prints, and the degrees of freedom if they are Student's.
term_tests <- function(fit) {
  if (inherits(fit, "rma")) {
    df <- if (is.null(fit[["ddf"]])) fit[["dfs"]] else fit[["ddf"]]
    return(list(pvalue = fit[["pval"]], df = if (!anyNA(df)) df))
  }
  table <- tryCatch(
    {
      summary <- if (isS4(fit)) stats4::summary(fit) else summary(fit)
      coef <- if (isS4(summary)) stats4::coef else stats::coef
      if (inherits(fit, "survreg")) summary$table else coef(summary)
    },
    error = function(condition) NULL
  )
  columns <- colnames(table)
  column <- grep("^(Pr\\(|p$|p.?val)", columns, ignore.case = TRUE)
  if (length(column) != 1L) return(NULL)
  df <- NULL
  if (any(grepl("^t.value$", columns))) {
    own <- which(tolower(columns) == "df")
    df <- if (length(own)) table[, own] else stats::df.residual(fit)
    if (is.null(df) && inherits(fit, "gls")) df <- fit$dims$N - fit$dims$p
  }
  list(pvalue = table[, column], df = df, terms = rownames(table))
}

# Lone numbers, or tests with the same fields, travel as one vector if nothing in them is missing.
stacked_if_alike <- function(results) {
  first <- results[[1L]]
  is_number <- is.null(attributes(first)) && length(first) == 1L
  is_simple <- is_number || !is.null(attr(first, "fields", exact = TRUE))
  if (!is_simple || !all(vapply(results, is.double, NA), lengths(results) == length(first))) {
    return(results)
  }
  numbers <- unlist(results, use.names = FALSE)
  if (anyNA(numbers) || length(unique(lapply(results, attributes))) > 1L) return(results)
  `attr<-`(numbers, "columns", as.list(names(first)))
}
