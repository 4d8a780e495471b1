# Hand values to Python so that another R function gets them back as they were.

# Version 2 writes every vector in full, where version 3 has compact forms.
as_bytes <- function(value) serialize(value, NULL, xdr = FALSE, version = 2L)

PLAIN_TYPES <- c("NULL", "logical", "integer", "double", "complex", "character", "list")
PLAIN_CLASSES <- c("factor", "data.frame", "Date", "POSIXct", "table", "ts", "AsIs", "htest")

# The class of the first part of a value that has no Python form, or NULL.
class_without_python_form <- function(value) {
  is_known <- !is.object(value) || (!isS4(value) && inherits(value, PLAIN_CLASSES))
  if (!is_known || !typeof(value) %in% PLAIN_TYPES) return(class(value)[1L])
  if (is.list(value)) {
    is_frame <- is.data.frame(value)
    for (part in unclass(value)) {
      if (is_frame && !is.null(dim(part))) return("data.frame with a matrix for a column")
      if (is.double(part) && !is.object(part)) next
      if (!is.null(found <- class_without_python_form(part))) return(found)
    }
  }
  NULL
}

# Plain numbers survive the way through NumPy. Anything else is wrapped: it travels as bytes, with
# the packages that may have methods for its class.
as_value <- function(value) {
  if (is.double(value) && is.null(attributes(value)) && !anyNA(value)) return(value)
  if (is.null(value)) return(NULL)
  wrap(value)
}

wrap <- function(value, sole = NULL) {
  bytes <- as_bytes(value)
  class <- class_without_python_form(value)
  if (!is.null(class) || length(oldClass(value)) > 1L) {
    attr(bytes, "packages") <- paste(sort(loadedNamespaces()), collapse = " ")
  }
  attr(bytes, "formless") <- class
  attr(bytes, "sole") <- sole
  bytes
}

known_packages <- ""

unwrap <- function(bytes) {
  packages <- attr(bytes, "packages")
  if (!is.null(packages) && !packages %in% known_packages) {
    # A package may draw as it loads, and only a process's first call would feel that.
    state <- global$.Random.seed
    for (package in strsplit(packages, " ")[[1L]]) requireNamespace(package, quietly = TRUE)
    global$.Random.seed <- state
    known_packages <<- c(known_packages, packages)
  }
  unserialize(bytes)
}

unwrap_all <- function(values) rapply(values, unwrap, "simstudy_wrapped", how = "replace")

# A plain list is several parts of a data set, if all or none of them have names.
as_data <- function(value) {
  if (!is.list(value) || !length(value)) return(as_value(value))
  keys <- names(value)
  if (length(attributes(value)) > !is.null(keys)) return(wrap(value))
  if (is.null(keys)) {
    if (length(value) == 1L) return(list(wrap(value[[1L]], sole = TRUE)))
  } else if (!all(nzchar(keys))) {
    stop("the generator returned a list in which only some parts have names", call. = FALSE)
  } else if (anyDuplicated.default(keys)) {
    stop("the generator returned two parts named '", keys[anyDuplicated(keys)], "'", call. = FALSE)
  }
  for (i in seq_along(value)) {
    part <- value[[i]]
    is_plain <- is.double(part) && is.null(attributes(part)) && !anyNA(part)
    if (!is_plain) value[i] <- list(as_value(part))
  }
  value
}
