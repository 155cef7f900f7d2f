# A subject's prediction does not depend on who else is predicted.
need("pyfsfc")
need("survival")

set.seed(11)
n <- 200
people <- data.frame(
  id = sprintf("%03d", seq_len(n)), outcome = sample(c("ill", "well"), n, TRUE), score = stats::rnorm(n),
  followup = 75 + stats::rexp(n, 0.01), event = stats::runif(n) < 0.8, age = sample(30:80, n, TRUE),
  site = factor(sample(c("east", "north", "west"), n, TRUE)), ward = sample(c("a", "b", "c"), n, TRUE),
  smokes = stats::runif(n) < 0.4, dose = sample(1:3, n, TRUE),
  stage = ordered(sample(c("low", "mid", "high"), n, TRUE), c("low", "mid", "high")),
  bmi = replace(stats::rnorm(n, 27, 4), c(5, 9), NA)
)
readings <- data.frame(id = people$id, day = rep(0:7 * 10, each = n))
readings[c("signal", "noise", "other")] <- stats::rnorm(3 * nrow(readings))
visits <- merge(readings[-sample(nrow(readings), 100), ], people)
visits$mood <- factor(sample(c("calm", "tense", "low"), nrow(visits), TRUE))
visits$frail <- stats::rbinom(nrow(visits), 1, stats::plogis(visits$signal - 0.6))

terms <- c(
  "signal", "mood", "age", "bmi", "site", "ward", "smokes", "stage", "factor(dose)", "cut(age, 3)",
  "as.numeric(stage)", "I(noise - mean(noise))", "log(scale(other) + 6)", "scale(bmi):scale(noise)"
)
bases <- c("poly(age, 2):other", "splines::ns(bmi, 2)")
features <- c(terms, paste0(rep(bases, each = 2), 1:2))

# A penalty factor of 0 keeps each feature in the model, so each can move a prediction.
keeping_all <- function(formula, data, kept, ...) {
  factors <- stats::setNames(numeric(length(kept)), kept)
  fit <- suppressWarnings(fsfc(
    formula, data,
    subject = "id", seed = 0, nlambda = 5, nfolds = 3, n_components = 1, penalty.factor = factors, ...
  ))
  testthat::expect_setequal(selected_features(fit), kept)
  fit
}

expect_independent <- function(fit, data, static = NULL, ...) {
  link <- function(ids) {
    part <- function(frame) if (length(frame)) droplevels(frame[order(match(frame$id, ids), na.last = NA), ])
    quiet <- c("new_values", "new_times", "new_gaps")
    withCallingHandlers(
      as.matrix(predict(fit, part(data), "link", static = part(static), silence = quiet, ...)),
      fsfc_warning = function(condition) {
        if (identical(ids, "005") && grepl("bmi", conditionMessage(condition))) invokeRestart("muffleWarning")
      }
    )
  }
  whole <- link(people$id)
  batches <- list(
    alone = "014", with_a_gap = "005", subset = sample(people$id, 7), reversed = rev(people$id),
    without_levels = people$id[people$site == "west" & people$stage != "low"]
  )
  for (ids in batches) testthat::expect_equal(link(ids), whole[ids, , drop = FALSE], tolerance = 1e-8)
}

on_visits <- function(response, ...) {
  keeping_all(stats::reformulate(c(terms, bases), response), visits, features, time = "day", ...)
}

test_that("for a class", expect_independent(on_visits("outcome"), visits))

test_that("for a number", expect_independent(on_visits("score"), visits))

test_that("for a survival time", {
  expect_independent(on_visits("survival::Surv(followup, event)", landmark = 70), visits)
})

test_that("for a status", {
  expect_independent(on_visits("frail", family = "status", until = 30), visits, times = c(40, 60))
})

test_that("in a long table, beside a static one", {
  long <- data.frame(readings[1:2], utils::stack(readings[3:5]))
  made <- c("I(signal/sd(signal))", "factor(round(noise))", "cut(other, 3)", "as.numeric(site)", "scale(age)")
  formula <- stats::reformulate(made, "score")
  fit <- keeping_all(formula, long, made, time = "day", feature = "ind", value = "values", static = people)
  expect_independent(fit, long, people)
})

test_that("with matrix columns", {
  people$curve <- matrix(readings$signal, n)
  made <- c("scale(curve)", "I(curve - mean(curve))", "I(rowMeans(curve) > median(curve))", "site")
  expect_independent(keeping_all(stats::reformulate(made, "score"), people, made), people)
})
