test_that("the ranking finds the signal, with sets in each of their forms", {
  need("pyfsfc")
  rank_with <- function(sets) short_path(rank_features(cohort$x, cohort$y, feature_groups = sets, seed = 0))
  ranking <- rank_with(list(pair = c("signal", "noise")))
  expect_identical(ranking$feature[ranking$q_added <= 0.1], "signal")
  expect_identical(ranking[c("noise", "other"), "cluster"], c("pair", "other"))
  expect_identical(attr(ranking, "feature_groups")$members, "signal; noise")
  writeLines("pair\tabout\tsignal\tnoise", path <- tempfile(fileext = ".gmt"))
  table <- data.frame(set = "pair", gene = c("signal", "noise"))
  for (sets in list(c(signal = "pair", noise = "pair"), table, path)) {
    expect_identical(rank_with(sets), ranking)
  }
  fit <- short_path(fsfc(cohort$x, cohort$y, seed = 0, foldid = rep(1:3, 20)))
  expect_identical(short_path(rank_features(fit, feature_groups = path)), ranking)
  expect_refusal(rank_features(fit, cohort$x), "takes only `feature_groups`")
  visits <- transform(with_people("outcome"), fold = as.integer(id) %% 3)
  fit <- short_path(fsfc(outcome ~ ., visits, subject = "id", time = "day", foldid = fold, seed = 0))
  expect_setequal(short_path(rank_features(fit))$feature, fit$features)
  visits$signal <- rev(visits$signal)
  expect_refusal(rank_features(fit), "has changed since")
  expect_refusal(rank_with(c("signal", "noise")), "must be a list of features named by set")
  expect_output(print(ranking), "1 of 3 features is confirmed")
  expect_true("signal" %in% drawn(plot(ranking)))
  expect_identical(class(ranking[1:2, ]), "data.frame")

  write_report(quick(cohort$x), page <- tempfile(fileext = ".html"), ranking = ranking)
  expect_match(paste(readLines(page), collapse = " "), "pair: of its 2, confirmed: signal")
  expect_refusal(write_report(quick(cohort$x), page, ranking = ranking[1:2, ]), "whole result")
})

test_that("the intervals of kept covariates are glm's, in confint() and tidy()", {
  need("pyfsfc")
  need("generics")
  weights <- c(age = 0, site = 0, noise = Inf)
  visits <- with_people("outcome", "age", "site")
  fit <- quick_formula(outcome ~ noise + age + site, visits, penalty.factor = weights)
  theirs <- stats::coef(summary(stats::glm(outcome ~ age + site, stats::binomial, followed$people)))
  table <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  rows <- order(table$term)
  expect_close(log(table$estimate[rows]), theirs[-1, "Estimate"], 1e-4)
  expect_close(table$std.error[rows] / theirs[-1, "Std. Error"], rep(1.04, 3), 0.045)
  expect_close(exp(stats::confint(fit)), cbind(table$conf.low, table$conf.high))
  ends <- stats::confint(fit, "age", level = 0.8)
  expect_identical(dimnames(ends), list("age", c("10 %", "90 %")))
  expect_close(diff(c(ends)) / 2, stats::qt(0.9, 56) * table$std.error[rows[1]])
  expect_identical(anyDuplicated(rownames(stats::confint(fit, "site"))), 0L)
  expect_refusal(stats::confint(fit, "noise"), "has no interval")
  expect_refusal(stats::confint(fit, level = 95), "above 0 and below 1")
  save_fsfc(fit, path <- tempfile(fileext = ".fsfc"))
  expect_refusal(stats::confint(load_fsfc(path)), "Fit it again")
})

test_that("a limit on the features gives a score for each size", {
  need("pyfsfc")
  fit <- quick(cohort$x, max_features = 1, ridge_ratio = 100, adaptive = NULL)
  expect_identical(selected_features(fit), "signal")
  scores <- evaluate_fsfc(fit, cohort$x, cohort$y, folds = 2)
  expect_close(scores$sizes$value[1], scores$scores$value[1])
  expect_true("no limit" %in% drawn(plot(scores)))
})

test_that("a report has the user's title and unit, and every feature of subjects who have no rows too", {
  need("pyfsfc")
  visits <- cohort$visits[cohort$visits$id != "001", ]
  people <- followed$people[c("id", "age", "outcome")]
  expect_warning(
    fit <- quick_formula(outcome ~ ., visits, static = people, penalty.factor = c(noise = Inf)), "Kept 1"
  )
  page <- tempfile(fileext = ".html")
  expect_silent(
    write_report(
      fit, page, visits,
      static = people, evaluation = FALSE, title = "Ill", time_unit = "days", pdf_figures = TRUE
    )
  )
  text <- paste(readLines(page), collapse = " ")
  expect_match(text, "<h1>Ill</h1>.*Times are in days.*The data of each feature.*>noise<")
  expect_match(text, "data:application/pdf")
  expect_refusal(write_report(fit, page, title = 1), "`title` must be one string")
})

test_that("the dot says which covariates of a long table it leaves out", {
  need("pyfsfc")
  long <- data.frame(with_people("outcome", "age", "site"), test = "signal", unit = "g")
  long <- long[c("id", "day", "test", "signal", "unit", "outcome", "age", "site")]
  fit_long <- function(formula) quick_formula(formula, long, feature = "test", value = "signal")
  expect_warning(fit_long(outcome ~ .), "leaves out .age., .site.[.]")
  expect_silent(fit <- fit_long(outcome ~ . + age - site))
  expect_setequal(fit$features, c("signal", "age"))
  expect_silent(fit_long(outcome ~ . + log(age) - site))
})
