# The entry point for every task that R asks of Python. pyfsfc/r_api/server.py is the other end.

# Python's warnings and errors become R's. Meanwhile Python may call back, for fda and kernlab.
ask_python <- function(task, ...) {
  request <- encode(list(task = task, version = load_package("fsfc"), arguments = list(...)))
  # On its return reticulate stores the generator's latest state, which would be that of ksvm's seed.
  reply <- decode(keeping_generator(python_server()$serve(request, answer)))
  for (message in reply$warnings) caution(message)
  if (!is.null(reply$error)) refuse(reply$error)
  reply$value
}

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "fsfc_error"))
}

caution <- function(...) {
  warning(warningCondition(paste0(...), class = "fsfc_warning"))
}

# Raises any error in the user's code as an fsfc_error, with `where` before its message.
with_error_prefix <- function(code, where) {
  tryCatch(code, error = function(condition) refuse(where, ": ", conditionMessage(condition)))
}

quoted <- function(names) {
  paste0("'", names, "'", collapse = ", ")
}
