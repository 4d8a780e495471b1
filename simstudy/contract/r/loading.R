# Load the user's file or a package, and describe its functions.

# Text, the order of a factor's levels and messages must not depend on a worker's environment.
for (locale in c("C.UTF-8", "en_US.UTF-8", "UTF-8")) {
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
}
invisible(Sys.setlocale("LC_COLLATE", "C"))
options(device = function(...) grDevices::pdf(NULL), keep.source = FALSE)

package <- NULL
statements <- list()

function_symbol <- function(name) {
  if (is.null(package)) as.name(name) else call("::", as.name(package), as.name(name))
}

# Python reads the files, so that every process runs the text that the keys were made from.
run_file <- function(found, envir) {
  code <- parse(text = found$text, srcfile = found$name, keep.source = FALSE, encoding = "UTF-8")
  statements <<- c(statements, as.list(code))
  result <- NULL
  for (statement in code) result <- withVisible(eval(statement, envir))
  invisible(result)
}

tracked_source <- function(file, local = FALSE, ..., chdir = FALSE) {
  envir <- if (is.environment(local)) local else if (isTRUE(local)) parent.frame() else global
  if (missing(file)) return(base::source(local = envir, ...))
  found <- if (is.character(file)) ask(file, getwd())
  if (is.null(found)) return(base::source(file, envir, ..., chdir = chdir))
  if (chdir) {
    before <- setwd(found$folder)
    on.exit(setwd(before))
  }
  run_file(found, envir)
}

# A seed that the user sets, as for a fixed design, gives the draws that it gives in plain R.
usual_set_seed <- function(seed, kind = NULL, ...) {
  base::set.seed(seed, if (is.null(kind)) "default" else kind, ...)
}
replaced <- list(source = tracked_source, set.seed = usual_set_seed)
attach(replaced, name = "simstudy", warn.conflicts = FALSE)

load_file <- function(path, folder, state) {
  rm(list = ls(global, all.names = TRUE), envir = global)
  statements <<- list()
  setwd(folder)
  found <- ask(path, folder)
  global$.Random.seed <- state
  before <- options(warn = 1L)
  on.exit(if (getOption("warn") == 1L) options(before))
  namespaces <- loadedNamespaces()
  suppressPackageStartupMessages(run_file(found, global))
  # A package may draw as it loads, which it does only the first time that the file is run.
  drew <- !identical(global$.Random.seed, state)
  if (drew && !all(loadedNamespaces() %in% namespaces)) load_file(path, folder, state)
  NULL
}

load_package <- function(name) {
  suppressPackageStartupMessages(library(name, character.only = TRUE, warn.conflicts = FALSE))
  package <<- name
  NULL
}

home <- function() if (is.null(package)) global else as.environment(paste0("package:", package))

is_generic <- function(f) is.primitive(f) || "UseMethod" %in% all.names(body(f))

formals_of <- function(f) as.list(formals(if (is.primitive(f)) args(f) else f))

# A generic of a package takes what its methods name. Their `...` would swallow a misspelt option.
formals_of_methods <- function(name, f) {
  if (is.null(package) || is.primitive(f) || !is_generic(f)) return(NULL)
  table <- get(".__S3MethodsTable__.", topenv(environment(f)))
  own <- asNamespace(package)
  methods <- lapply(list(table, own), function(place) {
    mget(ls(place)[startsWith(ls(place), paste0(name, "."))], place)
  })
  methods <- Filter(is.function, unlist(methods))
  methods <- methods[vapply(methods, function(m) identical(topenv(environment(m)), own), NA)]
  unique(unlist(lapply(methods, function(method) names(formals(method)))))
}

describe_function <- function(f, name) {
  formals <- if (is.primitive(f) && is.null(args(f))) alist(... = ) else formals_of(f)
  code <- if (is.primitive(f)) "" else paste(deparse(body(f)), collapse = "")
  parameters <- lapply(names(formals), function(key) {
    is_bare <- identical(formals[[key]], quote(expr = ))
    is_tested <- grepl(paste0("missing(", key, ")"), code, fixed = TRUE)
    is_literal <- !is_bare && all(all.names(formals[[key]]) %in% c("c", "-"))
    default <- if (is_literal) tryCatch(as.list(eval(formals[[key]])), error = function(e) NULL)
    required <- is_bare && !is_tested && is.null(package)
    list(name = key, required = required, default = unname(default))
  })
  list(parameters = parameters, of_methods = as.list(formals_of_methods(name, f)))
}

# Describe a function and its attributes, or if there is none of this name, list those there are.
describe <- function(name) {
  f <- get0(name, home(), inherits = FALSE)
  if (!is.function(f)) {
    known <- Filter(function(key) is.function(home()[[key]]), ls(home()))
    return(list(known = as.list(known), class = if (!is.null(f)) class(f)[1L]))
  }
  found <- describe_function(f, name)
  own <- attributes(f)
  is_ours <- names(own) %in% c("returns", "deterministic", "files", "vectorized")
  found$attributes <- lapply(own[is_ours], as.list)
  if (is.function(own[["prepare"]])) found$prepare <- describe_function(own[["prepare"]], name)
  found
}
