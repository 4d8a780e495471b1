# The program of an R process. It answers requests until its channel closes.
#
# The user's file has the global environment to itself. This program lives apart from it, and sees
# only base R. A request is a list: the name of an entry of `requests`, and then its arguments.

local(envir = new.env(parent = baseenv()), {
  global <- globalenv()
  arguments <- commandArgs(trailingOnly = TRUE)
  for (part in c("values.R", "results.R", "loading.R", "reach.R")) {
    sys.source(file.path(arguments[1], part), environment(), keep.source = FALSE)
  }

  if (arguments[2] == "socket") {
    input <- output <- socketConnection(
      "127.0.0.1", as.integer(arguments[3]), blocking = TRUE, open = "a+b", timeout = 2e6
    )
    writeBin(charToRaw(Sys.getenv("SIMSTUDY_R_TOKEN")), output)
  } else {
    input <- file(arguments[3], "rb", raw = TRUE)
    output <- file(arguments[4], "wb", raw = TRUE)
  }

  send <- function(reply) {
    bytes <- as_bytes(reply)
    # Whoever asked may have been ended in the meantime.
    withCallingHandlers(error = function(condition) quit("no"), {
      writeBin(c(writeBin(as.double(length(bytes)), raw()), bytes), output)
      flush(output)
    })
  }

  # Put a question to Python in the middle of a request.
  ask <- function(...) {
    send(list("question", list(...)))
    unserialize(input)
  }

  one_line <- function(call) {
    text <- deparse(call, width.cutoff = 100L, nlines = 2L)
    if (length(text) > 1L || nchar(text) > 120L) paste(substr(text[1], 1L, 120L), "...") else text
  }

  # The user's calls, from the outermost, as a handler of a condition sees them.
  call_stack <- function(calls, entry) {
    start <- Position(function(call) identical(call, entry), calls, nomatch = length(calls) + 1L)
    calls <- calls[seq_along(calls) >= start & seq_along(calls) < length(calls)]
    is_handling <- function(call) is.name(call[[1]]) && as.character(call[[1]]) %in% HANDLING
    calls <- calls[seq_len(Position(is_handling, calls, nomatch = length(calls) + 1L) - 1L)]
    if (length(calls) > 20L) calls <- calls[c(1:5, length(calls) - 14:0)]
    vapply(calls, one_line, "")
  }
  HANDLING <- c(".handleSimpleError", ".signalSimpleWarning")

  # A form is a call whose arguments are names, what to make of its value, and how to pack many
  # values. Values in the call itself would be deparsed by every function that labels its output.
  forms <- list()

  define_form <- function(number, name, hook, n_unnamed, keywords, role) {
    unnamed <- make.unique(c(keywords, sprintf("data%d", seq_len(n_unnamed))))
    unnamed <- unnamed[length(keywords) + seq_len(n_unnamed)]
    symbols <- lapply(c(unnamed, keywords), as.name)
    names(symbols) <- c(character(n_unnamed), keywords)
    head <- if (is.null(hook)) function_symbol(name) else call("attr", function_symbol(name), hook)
    finish <- switch(role,
      generator = as_data, step = as_value, method = method_result,
      score = function(value) as_result(value, renames = FALSE)
    )
    pack <- switch(role, generator = packed_if_alike, method = stacked_if_alike, identity)
    forms[[number]] <<- list(as.call(c(head, symbols)), c(unnamed, keywords), finish, pack)
    NULL
  }

  # Make a call from each of the `states` of the generator, and give the values, the notes of
  # warnings and errors, and how the generator was left. Handlers cost as much as a quick call, so
  # calls share them.
  #
  # A call is a list: the number of its form, its arguments, and whether any of those is wrapped.
  # A lone call is made again and again, with its stand-ins taken from each data set in `data`.
  make_calls <- function(calls, states, data, may_pack) {
    dim(states) <- c(7L, n <- length(states) %/% 7L)
    calls <- if (is.null(data)) rep_len(calls, n) else calls_on(unserialize(data), calls[[1L]])
    values <- vector("list", n)
    notes <- list()
    stack <- character()
    i <- 0L
    note <- function(kind, condition, stack) {
      text <- paste(conditionMessage(condition), collapse = "\n")
      notes[[length(notes) + 1L]] <<- list(i, kind, enc2utf8(text), as.list(stack))
    }
    on_warning <- function(condition) {
      level <- getOption("warn")
      if (level < 2L) {
        place <- conditionCall(condition)
        if (level >= 0L) note("warning", condition, if (!is.null(place)) one_line(place))
        tryInvokeRestart("muffleWarning")
      }
    }
    while (i < n) {
      tryCatch(
        withCallingHandlers(
          while (i < n) {
            i <- i + 1L
            call <- calls[[i]]
            form <- forms[[call[[1L]]]]
            given <- if (call[[3L]]) unwrap_all(call[[2L]]) else call[[2L]]
            names(given) <- form[[2L]]
            global$.Random.seed <- states[, i]
            value <- eval(form[[1L]], given, global)
            # Whatever the role, plain numbers stay as they are.
            is_plain <- is.double(value) && is.null(attributes(value)) && !anyNA(value)
            if (!is_plain) value <- form[[3L]](value)
            if (!is.null(value)) values[[i]] <- value
          },
          warning = on_warning,
          error = function(condition) stack <<- call_stack(sys.calls(), form[[1L]])
        ),
        error = function(condition) {
          note("error", condition, stack)
          stack <<- character()
        }
      )
    }
    if (may_pack && !length(notes)) values <- form[[4L]](values)
    list(values, notes, as.double(global$.Random.seed[2:7]))
  }

  requests <- list(
    load_file = load_file, load_package = load_package, describe = describe, reach = reach,
    define_form = define_form,
    save = function(value, path) saveRDS(unwrap_all(list(value))[[1L]], path)
  )

  send(list("ready", as.character(getRversion())))
  # Ctrl-C reaches this process too, and Python says what became of the run.
  withCallingHandlers(interrupt = function(condition) quit("no", 1L), repeat {
    request <- tryCatch(unserialize(input), error = function(condition) NULL)
    if (is.null(request)) break
    send(
      if (request[[1L]] == "call") {
        list("done", make_calls(request[[2L]], request[[3L]], request[[4L]], request[[5L]]))
      } else {
        tryCatch(
          list("done", do.call(requests[[request[[1L]]]], request[-1L])),
          error = function(condition) list("refused", enc2utf8(conditionMessage(condition)))
        )
      }
    )
  })
})
