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
    describe_r = describe_r,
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

describe_r <- function() {
  list(program = file.path(R.home("bin"), "Rscript"), libraries = .libPaths())
}

# The life of a worker process. Each message follows its length, and the end of the input is the end of work.
answer_all <- function(destination) {
  requests <- file("stdin", "rb")
  replies <- file(destination, "wb", raw = TRUE)
  while (length(size <- readBin(requests, "integer", endian = "little"))) {
    reply <- answer(readBin(requests, "raw", size))
    writeBin(length(reply), replies, endian = "little")
    writeBin(reply, replies)
    flush(replies)
  }
}
