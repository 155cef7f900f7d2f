need("pyfsfc")
visits <- with_people("outcome")
visits$signal <- exp(visits$signal)
by_hand <- transform(cohort$visits, noise = NULL)
plain <- quick_formula(outcome ~ ., with_people("outcome"))

test_that("a dot is every other column, and a minus takes one out", {
  expect_close(risk(plain), risk(quick_table()))
  fewer <- quick_formula(outcome ~ . - noise - id, with_people("outcome"))
  expect_setequal(fewer$features, c("signal", "other"))
  expect_close(risk(fewer), risk(quick_table(by_hand)))
  piped <- short_path(fsfc(outcome ~ signal - 1, visits, subject = id, time = day, nlambda = 5))
  expect_identical(piped$features, "signal")
  expect_equal(unname(piped$intercept), 0)
})

test_that("a term is worked out in training, and again on new subjects", {
  fit <- quick_formula(outcome ~ log(signal) + other, visits)
  expect_true("log(signal)" %in% selected_features(fit))
  expect_close(risk(fit, visits), risk(quick_table(by_hand)), 1e-6)
  signal <- visits$signal # A variable of the session must not stand in for a column.
  expect_refusal(predict(fit, visits[c("id", "day", "other")]), "lacks 'signal'")
})

test_that("terms keep what they learnt in training", {
  aged <- with_people("outcome", "age", "site")
  kept <- c("poly(age, 2)2" = 0, site = 0)
  fit <- expect_silent(quick_formula(
    outcome ~ scale(signal) + poly(age, 2) + site + noise:other, aged,
    static = "age", penalty.factor = kept
  ))
  expect_setequal(fit$features, c("scale(signal)", "poly(age, 2)1", "poly(age, 2)2", "site", "noise:other"))
  expect_close(risk(fit, aged[aged$id %in% c("003", "008"), ]), risk(fit, aged)[c("003", "008")])
})

test_that("a static frame holds outcomes and terms", {
  fit <- quick_formula(
    outcome ~ signal + log(age) + I(noise / age), cohort$visits,
    static = followed$people[60:1, ], penalty.factor = c(1, 0, 1)
  )
  expect_identical(summary(fit)$kind[summary(fit)$feature == "log(age)"], "number")
  expect_close(risk(fit, static = followed$people), fitted(fit))
})

test_that("the terms of a long table are its features", {
  long <- data.frame(visits[c("id", "day", "outcome")], utils::stack(visits[3:5]))
  fit <- quick_formula(outcome ~ . - noise - signal + log(signal), long, feature = "ind", value = "values")
  expect_setequal(fit$features, c("log(signal)", "other"))
  expect_close(risk(fit, long), risk(quick_table(by_hand)), 1e-6)
  expect_close(risk(fit, visits), risk(fit, long))
})

test_that("the terms of a table with times in its headers are their stems", {
  wide <- stats::reshape(cohort$visits, idvar = "id", timevar = "day", direction = "wide", sep = "_")
  wide$outcome <- cohort$y
  for (formula in c(outcome ~ signal + other, outcome ~ . - noise)) {
    expect_setequal(quick_formula(formula, wide, time = NULL)$features, c("signal", "other"))
  }
})

test_that("what a formula cannot mean here is refused", {
  refusals <- list(
    "lacks" = outcome ~ . - nosie, "lacks" = outcome ~ signl, "needs an outcome" = ~signal,
    "interaction" = outcome ~ .^2, "offset" = outcome ~ signal + offset(noise), "no terms" = outcome ~ 1,
    "random effects" = outcome ~ signal + (1 | id), "cannot be a term" = outcome ~ signal + day,
    "Cannot work out" = outcome ~ lgo(signal), "Cannot work out" = outcom ~ signal
  )
  for (place in seq_along(refusals)) {
    expect_refusal(quick_formula(refusals[[place]], visits), names(refusals)[place])
  }
  expect_refusal(fsfc(outcome ~ .), "data frame")
  expect_refusal(fsfc(visits), "`y`")
  expect_refusal(fsfc(outcome ~ signal, visits, subject = nobody), "`subject`")
  expect_refusal(quick_formula(noise > 0 ~ signal, visits), "status")
  expect_warning(quick_formula(outcome ~ signal + sqrt(noise), visits), "undefined in")
  expect_refusal(predict(plain, visits, type = "nothing"), "one of")
})

test_that("update changes the formula, the data and the options, and keeps the folds", {
  unseeded <- short_path(fsfc(outcome ~ ., visits, subject = "id", time = "day", nlambda = 12, nfolds = 3))
  expect_identical(short_path(update(unseeded))$cv, unseeded$cv)
  changed <- short_path(update(unseeded, . ~ . - noise, data = visits[visits$id > "010", ], cv = 2))
  expect_setequal(changed$features, c("signal", "other"))
  expect_identical(nobs(changed), 50L)
  expect_gt(short_path(update(plain, rule = "1se"))$lambda, plain$lambda)
  expect_length(unique(short_path(update(plain, adaptive = NULL))$cv$round), 1)
})

test_that("foldid gives the folds, as a column or by subject", {
  folded <- transform(with_people("outcome"), fold = as.integer(id) %% 3 + 1)
  fit <- quick_formula(outcome ~ ., folded, foldid = fold)
  expect_setequal(fit$features, plain$features)
  named <- stats::setNames(1:60 %% 3 + 1, names(cohort$y))[60:1]
  expect_identical(quick_formula(outcome ~ ., with_people("outcome"), foldid = named, seed = 9)$cv, fit$cv)
  expect_false(identical(fit$cv, plain$cv))
})

test_that("glmnet's names mean what ours do", {
  ours <- quick(cohort$x, scoring = "accuracy", penalty_weights = c(noise = 0, other = 2))
  theirs <- short_path(fsfc(
    cohort$x, cohort$y,
    family = stats::binomial, seed = 0, nlambda = 12, nfolds = 3, max_reweightings = 1,
    type.measure = "class", penalty.factor = c(0, 1, 2)
  ))
  expect_identical(theirs$cv, ours$cv)
  expect_refusal(quick(cohort$x, nfolds = 4), "twice")
  expect_refusal(quick_table(penalty.factor = c(0, 1, 2)), "Name the penalty factors")
  expect_refusal(quick(cohort$x, family = stats::binomial("probit")), "usual links")
  expect_refusal(quick(cohort$x, rep(1:3, 20), family = "binomial"), "multinomial")
})

test_that("tibbles and data.tables are data frames, and stay as they were", {
  need("tibble")
  need("data.table")
  for (convert in c(tibble::as_tibble, data.table::as.data.table)) {
    table <- convert(visits)
    fit <- quick_formula(outcome ~ log(signal) + noise + other, table)
    expect_close(risk(fit, table), risk(plain), 1e-6)
    expect_identical(names(table), names(visits))
  }
})

test_that("matrix columns are curves, beside static columns", {
  people <- data.frame(followed$people[c("outcome", "age")], row.names = followed$people$id)
  for (name in colnames(cohort$x)) people[[name]] <- I(unname(cohort$x[, name, ]))
  fit <- quick_formula(outcome ~ . - age, people, subject = NULL, time = NULL)
  expect_close(risk(fit, people), risk(plain), 1e-6)
  expect_named(risk(fit, people[3:4, ]), c("003", "004"))

  for (name in colnames(cohort$x)) colnames(people[[name]]) <- cohort$times
  people$id <- followed$people$id
  kept <- c(age = 0)
  doubled <- outcome ~ I(2 * signal) + noise + other + age
  aged <- quick_formula(doubled, people, time = NULL, penalty.factor = kept)
  expected <- quick_table(static = followed$people[c("id", "age")], penalty_weights = kept)
  expect_close(risk(aged, people), risk(expected, static = followed$people), 1e-6)
  colnames(people$signal) <- NULL
  expect_refusal(predict(aged, people), "real times")
  expect_refusal(quick_formula(outcome ~ ., people[c(1, 1:60), ], time = NULL), "`groups`")
})
