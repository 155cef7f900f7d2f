# The one door through which Python has R do something, whichever of the two started the other.

# Takes and gives bytes. No condition may escape: unwinding through Python's frames can end the process.
answer <- function(request) {
  warned <- character()
  reply <- tryCatch(
    withCallingHandlers(
      list(value = run_task(decode(request))),
      warning = function(condition) {
        warned <<- union(warned, conditionMessage(condition))
        invokeRestart("muffleWarning")
      },
      message = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) list(error = conditionMessage(condition)),
    interrupt = function(condition) list(interrupted = TRUE)
  )
  encode(c(reply, list(warnings = warned)))
}

run_task <- function(request) {
  task <- switch(request$task,
    load_package = load_package,
    fda_scores = fda_scores,
    fda_curves = fda_curves,
    kernlab_fit = kernlab_fit,
    kernlab_decisions = kernlab_decisions,
    stop("There is no task ", request$task, ". Install the same version of fsfc and pyfsfc.")
  )
  do.call(task, request$arguments)
}

# Gives the package's version, or NULL if it is not installed.
load_package <- function(name) {
  if (nzchar(system.file(package = name))) unname(getNamespaceVersion(loadNamespace(name)))
}
