# In CI, what is absent is a failure.
need <- function(package) {
  is_there <- if (package == "pyfsfc") has_pyfsfc() else requireNamespace(package, quietly = TRUE)
  if (is_there) return(invisible())
  reason <- paste(package, "is not installed")
  if (Sys.getenv("CI") == "true") stop(reason)
  testthat::skip(reason)
}

# 60 subjects at 8 times. Only `signal` differs between the classes: it is higher for "ill".
cohort <- local({
  set.seed(1)
  ids <- sprintf("%03d", 1:60)
  y <- stats::setNames(factor(rep(c("well", "ill"), 30), c("well", "ill")), ids)
  times <- 0:7 * 10
  x <- array(stats::rnorm(60 * 3 * 8), c(60, 3, 8), list(ids, c("noise", "signal", "other"), times))
  x[, "signal", ] <- x[, "signal", ] + 1.2 * (y == "ill")
  visits <- data.frame(id = rep(ids, 8), day = rep(times, each = 60), apply(x, 2, c))
  list(x = x, y = y, times = times, visits = visits)
})

quick <- function(x, y = cohort$y, ...) {
  short_path(fsfc(x, y, seed = 0, n_lambdas = 12, cv = 3, max_reweightings = 1, ...))
}

# On so short a path the best penalty is often the last, and `signal` parts the classes without an error.
# Neither is a concern of these tests.
short_path <- function(code) {
  withCallingHandlers(code, fsfc_warning = function(condition) {
    if (grepl("lambda_min_ratio|outcome_copy", conditionMessage(condition))) invokeRestart("muffleWarning")
  })
}

quick_table <- function(x = cohort$visits, y = cohort$y, ...) {
  quick(x, y, subject = "id", time = "day", ...)
}

risk <- function(fit, x = cohort$visits, ...) {
  predict(fit, x, type = "response", ...)[, 1]
}

expect_close <- function(actual, expected, within = 1e-10) {
  testthat::expect_identical(length(actual), length(expected))
  testthat::expect_lt(max(abs(actual - expected)), within)
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "fsfc_error")
}

# Gives the text on a plot.
drawn <- function(code) {
  path <- tempfile(fileext = ".pdf")
  grDevices::pdf(path, compress = FALSE, useKerning = FALSE)
  tryCatch(force(code), finally = grDevices::dev.off())
  lines <- grep(" Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines))
}

# The cohort's visits with an outcome of each kind, all of which follow `signal`.
followed <- local({
  set.seed(6)
  level <- rowMeans(cohort$x[, "signal", ])
  people <- data.frame(
    id = names(cohort$y), outcome = cohort$y, score = 50 + 10 * level + stats::rnorm(60),
    followup = round(75 + stats::rexp(60, exp(1.5 * level) / 200)), event = stats::rbinom(60, 1, 0.85),
    age = 30 + (1:60 * 7) %% 50, site = factor(rep(c("east", "north", "west"), 20)), row.names = NULL
  )
  status <- data.frame(id = people$id, day = rep(c(100, 150, 200), each = 60))
  status$frail <- stats::rbinom(180, 1, stats::plogis(3 * (level - 0.6) + (status$day - 150) / 100))
  list(people = people, status = status)
})

with_people <- function(..., visits = cohort$visits) {
  cbind(visits, followed$people[match(visits$id, followed$people$id), c(...), drop = FALSE], row.names = NULL)
}

# It passes its arguments on as typed, so that columns can be named without quotes.
quick_formula <- function(formula, data, ...) {
  call <- match.call()
  call[[1]] <- quote(fsfc)
  usual <- list(subject = "id", time = "day", seed = 0, nlambda = 12, nfolds = 3, max_reweightings = 1)
  if ("foldid" %in% names(call)) usual$nfolds <- NULL
  short_path(eval(as.call(c(as.list(call), usual[!names(usual) %in% names(call)])), parent.frame()))
}
