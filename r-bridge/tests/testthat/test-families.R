need("pyfsfc")
need("survival")
people <- followed$people
timed <- with_people("followup", "event")
cox <- quick_formula(Surv(followup, event) ~ ., timed, landmark = 70)
gaussian <- quick_formula(score ~ ., with_people("score"))
status <- quick_table(y = followed$status, family = "status")
binomial <- quick_formula(outcome ~ ., with_people("outcome"))

test_that("a number is fitted, from a formula or with its family", {
  expect_identical(gaussian$family, "gaussian")
  expect_close(predict(quick_table(y = people$score, family = "gaussian"), timed), fitted(gaussian))
  expect_equal(unname(fitted(gaussian) + residuals(gaussian)), people$score)
  expect_gt(stats::cor(fitted(gaussian), people$score), 0.95)
  expect_refusal(quick_table(y = people$score), 'family = "gaussian"')
  expect_refusal(quick_table(family = "gaussian"), "factor")
})

test_that("survival agrees with coxph, given the same log hazard ratios", {
  expect_setequal(cox$features, c("noise", "signal", "other"))
  link <- predict(cox, timed)
  expect_equal(predict(cox, timed, type = "response"), exp(link))
  peer <- survival::coxph(survival::Surv(followup, event) ~ offset(link), people, ties = "breslow")
  expect_close(residuals(cox), unname(stats::residuals(peer)), 1e-8)
  curves <- predict(cox, timed, type = "survival", times = c(200, 100))
  expect_identical(dimnames(curves), list(people$id, c("200", "100")))
  expected <- summary(survival::survfit(peer, data.frame(link = link[[1]])), times = c(100, 200))$surv
  expect_close(curves[1, 2:1], expected, 1e-6)
})

test_that("a time and an event may come in any of R's forms, and are never features", {
  by_id <- survival::Surv(people$followup, people$event)
  rownames(by_id) <- people$id
  forms <- list(
    c("followup", "event"), by_id[60:1], survival::Surv(timed$followup, timed$event + 1),
    people[60:1, c("id", "event", "followup")], cbind(time = people$followup, status = people$event)
  )
  for (y in forms) {
    fit <- quick_table(timed, y, family = "cox", landmark = 70)
    expect_identical(fit$features, cox$features)
    expect_close(fitted(fit), fitted(cox))
  }
})

test_that("a follow-up counts from the first visit or is on the clock, and a guess is stated", {
  entry <- as.integer(timed$id) %% 5
  late <- transform(timed, day = day + entry, end = followup + entry)
  shifted <- function(model, from = NULL) {
    quick_formula(model, late, landmark = 70, from_first_visit = TRUE, followup_from = from)
  }
  from_origin <- Surv(followup, event) ~ noise + signal + other
  on_clock <- Surv(end, event) ~ noise + signal + other
  expect_close(fitted(shifted(from_origin, "origin")), fitted(cox))
  expect_close(fitted(shifted(on_clock, "clock")), fitted(cox))
  expect_warning(guessed <- shifted(on_clock), 'followup_from = "origin"', class = "fsfc_warning")
  expect_close(fitted(guessed), fitted(cox))
})

test_that("what would be misread as survival is refused", {
  timed$cause <- timed$event * (1 + as.integer(timed$id) %% 2)
  expect_refusal(quick_formula(Surv(followup, cause) ~ signal, timed, landmark = 70), "status == 2")
  expect_refusal(quick_formula(Surv(day, followup, event) ~ signal, timed, landmark = 70), "overlaps")
  expect_refusal(quick_formula(Surv(followup, event) ~ signal, timed), "`landmark = ")
  expect_refusal(quick_formula(Surv(followup, event) ~ signal, timed, family = "gaussian"), "cox")
  expect_refusal(quick_table(family = "binomial", landmark = 70), "does not apply")
  expect_refusal(predict(gaussian, timed, times = 100), "`times`")
  causes <- Surv(followup, factor(cause, 0:2, c("none", "a", "b"))) ~ signal
  expect_close(
    fitted(quick_formula(causes, timed, landmark = 70, event = "b")),
    fitted(quick_formula(Surv(followup, cause == 2) ~ signal, timed, landmark = 70))
  )
})

test_that("a status may be a table, a column of the visits or a matrix", {
  times <- c(100, 150, 200)
  expected <- predict(status, timed, times = times)
  expect_identical(dimnames(expected), list(people$id, c("100", "150", "200")))
  expect_close(c(t(expected)), fitted(status))
  expect_equal(stats::plogis(predict(status, timed, "link", times = times)), expected)
  both <- merge(cohort$visits, followed$status, all = TRUE)
  both$frail <- factor(both$frail, 0:1, c("well", "frail"))
  from_column <- quick_formula(frail ~ ., both, family = "status")
  expect_close(predict(from_column, timed, times = times), expected)
  y <- matrix(followed$status$frail, 60, dimnames = list(NULL, times))
  expect_close(predict(quick_table(y = y, family = "status"), timed, times = times), expected)
  expect_true("V2" %in% selected_features(quick(unname(cohort$x), y, family = "status")))
})

test_that("fitted values follow the subjects who were learnt from", {
  expect_close(fitted(binomial), risk(binomial))
  expect_equal(unname(fitted(binomial) + residuals(binomial)), as.numeric(cohort$y == "ill"))
  later <- quick_formula(Surv(followup, event) ~ ., timed[480:1, ], landmark = 90, since = 20)
  expect_named(fitted(later), rev(people$id[people$followup > 90]))
  expect_identical(nobs(later), sum(people$followup > 90))
  expect_close(fitted(later), predict(later, timed)[names(fitted(later))])
  early <- quick(cohort$x, until = 40)
  expect_close(fitted(early), risk(early, cohort$x))
  expect_refusal(fitted(load_fsfc(save_fsfc(binomial, tempfile()))), "holds no subjects")
})

test_that("every family prints, plots, tidies and moves through a file", {
  need("generics")
  for (fit in list(binomial, gaussian, cox, status)) {
    expect_output(print(summary(fit)), "signal")
    expect_true("signal" %in% drawn(plot(fit)))
    expect_identical(generics::tidy(fit)$term, summary(fit)$feature)
    expect_identical(generics::tidy(fit, "coefficients")$estimate, coef(fit)$coefficient)
    expect_identical(generics::glance(fit)$nobs, 60L)
    own <- generics::augment(fit)
    expect_identical(own$id, names(fitted(fit)))
    rows <- if (fit$family == "status") merge(cohort$visits, followed$status, all = TRUE) else timed[480:1, ]
    known <- generics::augment(fit, rows)
    expect_gte(sum(!is.na(known$.resid)), 180)
    new <- suppressWarnings(generics::augment(fit, newdata = rows))
    expect_close(new$.fitted[!is.na(known$.resid)], stats::na.omit(known$.fitted))
    loaded <- load_fsfc(save_fsfc(fit, tempfile()))
    expect_identical(predict(loaded, timed, "link"), predict(fit, timed, "link"))
  }
})

test_that("views and rescaling reach the fit and its plot", {
  fit <- quick_table(views = c("level", "distribution"), rescale = "rank")
  expect_identical(unique(coef(fit)$scale[coef(fit)$feature == "signal"]), "rank")
  spread <- quick_table(views = "distribution")
  expect_true("signal: distribution" %in% drawn(plot(spread)))
})

test_that("auto says what it chose, and that recipe gives the same fit", {
  fit <- quick_formula(score ~ ., with_people("score"), preset = "auto")
  expect_output(print(fit), "Chosen on the training data: .*views = ")
  again <- do.call(quick_table, c(list(y = people$score, family = "gaussian"), fit$recipe))
  expect_close(fitted(again), fitted(fit), 1e-3)
})

test_that("a factor's first level is the censoring, and each cause keeps its name", {
  cause <- timed$event * (1 + as.integer(timed$id) %% 2)
  timed$state <- factor(cause, 0:2, c("well", "relapse", "withdrawn"))
  fit <- quick_formula(
    Surv(followup, state) ~ signal, timed,
    landmark = c(60, 70), event = "relapse", penalty.factor = c(signal = 0)
  )
  expect_match(fit$description, "competes with 'withdrawn', and 'well' is censoring")
  expect_identical(sub(".*: ", "", rownames(confint(fit))), c("relapse", "withdrawn"))
  other <- for_cause(fit, "withdrawn")
  expect_identical(confint(other), confint(fit)[2:1, ])
  expect_identical(other$proportional_hazards$feature, "signal")
  expect_identical(nobs(fit), length(unique(timed$id[timed$followup > 60])))
  curves <- survival::survfit(fit, timed[timed$id %in% timed$id[1], ], at = 70)
  risk <- predict(fit, timed[timed$id %in% timed$id[1], ], "incidence", times = 90, at = 70)
  expect_close(summary(curves, 90)$surv, 1 - c(risk))
  expect_output(print(curves), "without the event")
  expect_refusal(evaluate_fsfc(fit, timed[names(timed) != "state"]), "lacks 'state'")
})

test_that("an average draws each feature once, and a bent one against its value", {
  set.seed(2)
  rows <- data.frame(id = 1:300, day = 0, age = stats::rnorm(300, 50, 10))
  rows$score <- abs(rows$age - 50) + stats::rnorm(300)
  recipes <- c("views=bent weight=3", "views=level ridge_ratio=3 adaptive=none weight=1")
  fit <- quick_formula(score ~ age, rows, static = "age", average = recipes, penalty.factor = c(age = 0))
  expect_setequal(fit$coefficients$view, c("number", "bent number"))
  expect_identical(unique(fit$drawn$view), "bent number")
  expect_lt(abs(fit$drawn$point[which.min(fit$drawn$coefficient)] - 50), 3)
  drawn(expect_invisible(plot(fit)))
})
