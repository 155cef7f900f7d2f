stopped_cohort <- function() {
  set.seed(1)
  visits <- expand.grid(week = 0:8, id = 1:80)
  visits$died <- visits$id %% 2
  visits$pulse <- stats::rnorm(nrow(visits), 70, 5) + 8 * visits$died
  visits[visits$died == 0 | visits$week <= 3 + visits$id %% 3, ]
}

fit_to <- function(visits, ...) {
  fsfc(visits, "died", subject = "id", time = "week", n_lambdas = 10, seed = 1, ...)
}

test_that("a finding is a warning in R's words, and stays on the fit", {
  messages <- capture_warnings(fit <- fit_to(stopped_cohort()))
  expect_match(messages, "Records end earlier.*`until = 3`", all = FALSE)
  expect_equal(fit$findings$kind, "early_end")
  expect_equal(fit$findings$evidence[[1]][["last time: auc"]], 1)
  expect_output(print(fit), "Records end earlier")
})

test_that("a window or silence ends it", {
  expect_equal(nrow(suppressWarnings(fit_to(stopped_cohort(), until = 3))$findings), 0)
  expect_equal(nrow(suppressWarnings(fit_to(stopped_cohort(), silence = "early_end"))$findings), 0)
})

test_that("new data in another unit is named", {
  visits <- stopped_cohort()
  fit <- suppressWarnings(fit_to(visits, until = 3))
  visits$pulse <- visits$pulse / 60
  expect_warning(predict(fit, visits), "'pulse' lies far outside")
  expect_no_warning(predict(fit, visits, silence = "new_values"))
})
