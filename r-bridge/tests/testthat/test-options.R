need("pyfsfc")
x <- cohort$x

test_that("the estimator's options apply", {
  fit <- quick(x, n_components = 2, fit_intercept = FALSE, adaptive = NULL, penalty_weights = c(noise = 0))
  expect_identical(unique(summary(fit)$components), 2L)
  expect_equal(unname(fit$intercept), 0)
  expect_length(unique(fit$cv$round), 1)
  expect_true("noise" %in% selected_features(fit))
  expect_identical(quick(x, preset = "paper")$scoring, "accuracy")
})

test_that("weights by subject and by class agree", {
  weights <- ifelse(cohort$y == "ill", 5, 1)
  names(weights) <- names(cohort$y)
  by_subject <- risk(quick(x, weights = rev(weights)), x)
  expect_gt(mean(by_subject), mean(risk(quick(x), x)))
  expect_close(risk(quick(x, class_weight = c(ill = 5, well = 1)), x), by_subject, 1e-6)
  expect_close(risk(quick(x, as.integer(cohort$y), class_weight = c("2" = 5, "1" = 1)), x), by_subject, 1e-6)
})

test_that("groups decide the folds, and are no feature", {
  visits <- transform(cohort$visits, family = (as.integer(id) - 1) %/% 6)
  fit <- quick_table(visits, groups = "family")
  expect_false("family" %in% fit$features)
  expect_identical(fit$cv, quick_table(groups = 0:59 %/% 6)$cv)
  expect_false(identical(fit$cv, quick_table()$cv))
})

test_that("sparse records take PACE, clipping and counts of readings", {
  set.seed(2)
  sparse <- cohort$visits[stats::runif(480) < 0.5 | cohort$visits$day == 0, ]
  kept <- c("other (readings)" = 0)
  fit <- quick_table(sparse, smoother = "pace", clip = 0.05, count_readings = TRUE, penalty_weights = kept)
  expect_identical(selected_features(fit, indices = TRUE)[[names(kept)]], 3L)
  expect_gt(mean(predict(fit, sparse) == cohort$y), 0.75)
  wild <- function(size) risk(fit, transform(sparse, signal = size), silence = "new_values")
  expect_close(wild(100), wild(1e6))
})

test_that("set.seed makes a fit repeatable, and a seed leaves R's generator alone", {
  seed_after <- function(seed) {
    set.seed(seed)
    short_path(fsfc(x, cohort$y, n_lambdas = 5, adaptive = NULL))$seed
  }
  expect_identical(seed_after(3), seed_after(3))
  expect_false(seed_after(3) == seed_after(4))
  state <- .Random.seed
  quick(x)
  expect_identical(.Random.seed, state)
})

test_that("a wrong option is refused, with the nearest right one", {
  expect_refusal(quick(x, ncomponents = 2), "Did you mean 'n_components'")
  expect_refusal(quick(x, n_components = 2.5), "n_components")
  expect_refusal(quick(x, n_components = NA), "n_components")
  expect_refusal(quick(x, random_state = 1), "seed")
  expect_refusal(quick(x, exclude = "noise"), "data frame")
  expect_refusal(predict(quick(x), x, s = 0.1), "no argument 's'")
})

test_that("stability selection finds the planted feature", {
  set.seed(3)
  wide <- array(stats::rnorm(60 * 15 * 8), c(60, 15, 8))
  wide[, 4, ] <- x[, "signal", ]
  stable <- short_path(stability_selection(wide, unname(cohort$y), n_pairs = 15, n_lambdas = 20, seed = 0))
  expect_identical(selected_features(stable, indices = TRUE), c(V4 = 4L))
  expect_setequal(names(stable$frequencies), paste0("V", 1:15))
  expect_lte(stable$bound, 1)
  expect_identical(as.character(stable$fit$positive_class), "ill")
  expect_output(print(stable), "Expected false selections")
  expect_true("V4" %in% drawn(plot(stable)))
})
