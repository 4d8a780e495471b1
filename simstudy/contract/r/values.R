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
  oldClass(bytes) <- "simstudy_wrapped"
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

# rapply costs as much as a quick call, so it is left the lists that have a class.
unwrap_all <- function(values) {
  for (k in seq_along(values)) {
    value <- values[[k]]
    if (is.list(value)) {
      values[[k]] <- if (is.object(value)) {
        rapply(value, unwrap, "simstudy_wrapped", how = "replace")
      } else {
        unwrap_all(value)
      }
    } else if (is.object(value) && oldClass(value)[1L] == "simstudy_wrapped") {
      values[k] <- list(unwrap(value))
    }
  }
  values
}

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

# Data sets with the same parts travel together as bytes, which Python can pass on unread. They
# bring the names of those parts: empty ones for an unnamed list, and none for a single object.
packed_if_alike <- function(sets) {
  is_list <- vapply(sets, is.list, NA)
  sizes <- lengths(sets)
  keys <- unique(lapply(sets, names))
  is_alike <- all(sizes) && (!any(is_list) || (all(is_list) && all(sizes == sizes[1L])))
  if (!is_alike || length(keys) > 1L) return(sets)
  parts <- if (is.null(keys[[1L]])) character(sizes[1L] * is_list[1L]) else keys[[1L]]
  `attr<-`(as_bytes(sets), "parts", as.list(parts))
}

# Give a call for each data set, whose parts take the places of the stand-ins among the arguments.
calls_on <- function(sets, call) {
  places <- which(vapply(call[[2L]], inherits, NA, "simstudy_stand_in"))
  positions <- 1L + as.integer(unlist(call[[2L]][places]))
  for (i in seq_along(sets)) {
    set <- sets[[i]]
    call[[2L]][places] <- c(list(set), if (is.list(set)) set)[positions]
    sets[[i]] <- call
  }
  sets
}
