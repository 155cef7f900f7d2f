# The entry point for every task that Python asks of R, whichever of the two started the other.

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
  tasks <- c("load_package", "describe_r", "fda_scores", "fda_curves", "kernlab_fit", "kernlab_decisions")
  if (!request$task %in% tasks) {
    stop("There is no task ", request$task, ". Install the same version of fsfc and pyfsfc.")
  }
  do.call(get(request$task), request$arguments)
}

# Gives the package's version, or NULL if it is not installed.
load_package <- function(name) {
  if (nzchar(system.file(package = name))) unname(getNamespaceVersion(loadNamespace(name)))
}

describe_r <- function() {
  list(program = file.path(R.home("bin"), "Rscript"), libraries = .libPaths())
}

# A worker process's loop: it answers requests, each preceded by its length, until its input ends.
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
