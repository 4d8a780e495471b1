# Find all that a function depends on: the user's functions and values, and packages.
#
# It errs towards too much. A local variable counts as the global one of its name, if there is one.

LOOKING_UP <- c("get", "get0", "mget", "getFunction", "parse", "str2lang", "str2expression")
CALLING_BY_NAME <- c("do.call", "match.fun", "call")
ATTACHING <- c("library", "require", "requireNamespace", "loadNamespace")
GROUP_GENERICS <- c("Ops", "Math", "Summary", "Complex")
KEEPING_STATE <- c("<<-", "assign", ".GlobalEnv", "globalenv", "options", "Sys.setenv", "attach")
# A statement of the file that calls one of these may change what any function does.
SETTING <- c(
  "options", "Sys.setenv", "Sys.setlocale", "setClass", "setRefClass", "setGeneric", "setMethod",
  "setValidity", "registerS3method", ".S3method", "assignInNamespace", "attach", "dyn.load",
  "sourceCpp", "cppFunction"
)
PART_OF_R <- c(
  "base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel", "splines",
  "stats", "stats4", "tools", "utils"
)
READ_FROM_FITS <- c("coef", "vcov", "summary")

as_text <- function(code) {
  enc2utf8(deparse(code, 500L, TRUE, c("keepInteger", "keepNA", "hexNumeric", "showAttributes")))
}

# The names in a statement that are used as it runs, and not only inside a function that it makes.
names_run <- function(code) {
  if (is.name(code)) return(as.character(code))
  if (!is.call(code) || identical(code[[1L]], quote(`function`))) return(NULL)
  unlist(lapply(as.list(code), names_run))
}

# Give what the function `name` reaches, or with `text` what an argument with that text would.
reach <- function(name, text = NULL) {
  parts <- list()
  packages <- required <- optional <- symbols <- texts <- character()
  has_values <- has_environments <- looks_up <- FALSE
  visited <- list()

  follow <- function(key, envir, is_called = FALSE) {
    if (!nzchar(key) || nchar(key, "bytes") > 1000L || key == ".Random.seed") return()
    symbols <<- union(symbols, key)
    while (!identical(envir, emptyenv())) {
      if (exists(key, envir, inherits = FALSE)) {
        if (identical(envir, global)) {
          if (!key %in% names(parts)) {
            parts[[key]] <<- raw()
            has_values <<- has_values || !is.function(global[[key]])
            bytes <- as_bytes(content(global[[key]]))
            # The header has R's version.
            parts[[key]] <<- bytes[-(1:14)]
          }
          if (!is_called || is.function(global[[key]])) return()
        } else if (nzchar(place <- environmentName(envir))) {
          if (startsWith(place, "package:")) packages <<- union(packages, substring(place, 9L))
          return()
        }
      }
      envir <- parent.env(envir)
    }
  }

  follow_text <- function(text) {
    if (is.na(text) || !validUTF8(text) || text %in% texts) return()
    texts <<- c(texts, text)
    if (nzchar(text) && nchar(text, "bytes") < 1000L && exists(text, global, mode = "function")) {
      follow(text, global, TRUE)
    }
    if (grepl("[~(]", text)) {
      words <- regmatches(text, gregexpr("[[:alpha:].][[:alnum:]._]*", text))[[1L]]
      for (word in words) follow(word, global)
    }
  }

  walk <- function(code, envir, bound) {
    if (is.name(code)) {
      if (!as.character(code) %in% bound) follow(as.character(code), envir)
    } else if (is.character(code)) {
      for (text in code) follow_text(text)
    } else if (is.pairlist(code)) {
      lapply(code, walk, envir, bound)
    } else if (is.call(code)) {
      head <- if (is.name(code[[1L]])) as.character(code[[1L]]) else ""
      rest <- as.list(code)[-1L]
      if (head %in% c("::", ":::", ATTACHING) && length(rest) && !is.call(rest[[1L]])) {
        named <- as.character(rest[[1L]])
        packages <<- union(packages, named)
        if (head %in% c("requireNamespace", "require")) {
          optional <<- c(optional, named)
        } else if (is.null(rest$character.only) && head != "loadNamespace") {
          required <<- union(required, named)
        }
        if (!head %in% ATTACHING) return(symbols <<- union(symbols, as.character(rest[[2L]])))
      }
      if (head %in% c("$", "@")) rest <- rest[1L]
      if (head == "cat" && "file" %in% names(rest)) symbols <<- union(symbols, "cat to a file")
      if (head == "function") bound <- c(bound, names(code[[2L]]))
      if (head %in% c("<-", "=", "<<-")) {
        target <- rest[[1L]]
        while (is.call(target) && length(target) > 1L) {
          if (is.name(target[[1L]])) follow(paste0(as.character(target[[1L]]), "<-"), envir, TRUE)
          target <- target[[2L]]
        }
      }
      is_computed <- head %in% CALLING_BY_NAME && length(rest) && is.call(rest[[1L]]) &&
        any(c("paste", "paste0", "sprintf") %in% all.names(rest[[1L]]))
      looks_up <<- looks_up || head %in% LOOKING_UP || is_computed
      if (nzchar(head)) follow(head, envir, TRUE) else walk(code[[1L]], envir, bound)
      lapply(rest, walk, envir, bound)
    }
  }

  # A value as plain data that are the same in every process.
  content <- function(value) {
    own <- attributes(value)
    own <- if (length(own)) lapply(own[setdiff(sort(names(own)), "srcref")], content)
    core <- if (is.primitive(value)) {
      as_text(value)
    } else if (is.function(value)) {
      envir <- environment(value)
      code <- call("function", formals(value), body(value))
      if (isNamespace(topenv(envir))) {
        packages <<- union(packages, getNamespaceName(topenv(envir)))
      } else {
        walk(code, envir, character())
      }
      keys <- c(all.names(code), unlist(lapply(formals(value), all.names)))
      list(as_text(code), enclosed(envir, keys))
    } else if (is.environment(value)) {
      has_environments <<- has_environments || !nzchar(environmentName(value))
      enclosed(value, NULL)
    } else if (is.language(value)) {
      lapply(if (is.expression(value)) value else list(value), walk, global, character())
      as_text(`attributes<-`(value, NULL))
    } else if (is.list(value)) {
      lapply(`attributes<-`(as.list(unclass(value)), NULL), content)
    } else if (is.atomic(value)) {
      attributes(value) <- NULL
      if (is.character(value) && length(value) <= 100L) lapply(value, follow_text)
      if (is.character(value)) enc2utf8(value) else value
    } else {
      typeof(value)
    }
    list(core, own)
  }

  # What an environment holds, or for a closure those of its surroundings' values that it names.
  enclosed <- function(envir, keys) {
    if (nzchar(place <- environmentName(envir))) return(place)
    held <- ls(envir, all.names = TRUE)
    if (!is.null(keys) && !any(LOOKING_UP %in% keys)) held <- intersect(held, keys)
    seen <- Position(function(other) identical(other, list(envir, held)), visited)
    if (!is.na(seen)) return(seen)
    visited[[length(visited) + 1L]] <<- list(envir, held)
    value_of <- function(key) if (key == "...") eval(quote(list(...)), envir) else get(key, envir)
    values <- lapply(held, function(key) content(tryCatch(value_of(key), error = function(e) NULL)))
    list(held, values, if (!is.null(keys)) enclosed(parent.env(envir), keys))
  }

  # A method of the user's counts if its generic is called, or its class is mentioned.
  is_dispatched_to <- function(key) {
    dots <- setdiff(gregexpr(".", key, fixed = TRUE)[[1L]], c(-1L, 1L))
    any(vapply(dots, function(dot) {
      generic <- substr(key, 1L, dot - 1L)
      f <- get0(generic, global, mode = "function")
      is_named <- generic %in% symbols || substring(key, dot + 1L) %in% texts
      if (generic %in% GROUP_GENERICS) return(is_named)
      (is_named || (is.null(text) && generic %in% READ_FROM_FITS)) && !is.null(f) && is_generic(f)
    }, NA))
  }

  if (!is.null(text)) {
    follow_text(text)
  } else if (!is.null(package)) {
    packages <- package
  } else {
    follow(name, global)
    settings <- Filter(function(statement) any(names_run(statement) %in% SETTING), statements)
    used <- symbols
    lapply(settings, walk, global, character())
    symbols <- c(used, setdiff(symbols, KEEPING_STATE))
    lines <- unlist(lapply(settings, as_text))
    if (length(lines)) parts[["<settings>"]] <- charToRaw(paste(lines, collapse = "\n"))
  }
  repeat {
    count <- length(parts)
    for (key in setdiff(ls(global, all.names = TRUE), names(parts))) {
      if (looks_up || (is.function(global[[key]]) && is_dispatched_to(key))) follow(key, global)
    }
    if (length(parts) == count) break
  }

  # Loading them now keeps that out of the time and the stream of a first call.
  is_installed <- function(p) suppressPackageStartupMessages(requireNamespace(p, quietly = TRUE))
  installed <- Filter(is_installed, packages)
  with_version <- function(p) list(p, unname(getNamespaceVersion(p)))
  versions <- lapply(setdiff(installed, PART_OF_R), with_version)
  list(
    parts = lapply(names(parts), function(key) list(key, parts[[key]])), versions = versions,
    missing = as.list(setdiff(required, c(installed, optional))),
    texts = as.list(texts), symbols = as.list(symbols),
    has_values = has_values, keeps_state = has_environments || any(symbols %in% KEEPING_STATE)
  )
}
