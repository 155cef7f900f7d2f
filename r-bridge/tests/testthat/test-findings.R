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

test_that("a skewed marker in another unit is named, though it stays in range", {
  set.seed(2)
  visits <- expand.grid(week = 0:3, id = 1:400)
  level <- stats::rnorm(400)
  visits$died <- as.integer(level + stats::rnorm(400) > 0)[visits$id]
  visits$ferritin <- exp(1.3 * (level[visits$id] + stats::rnorm(nrow(visits), 0, 0.3)))
  fit <- short_path(fit_to(visits[visits$id <= 300, ], rescale = "log"))
  new <- visits[visits$id > 300, ]
  expect_no_warning(predict(fit, new))
  new$ferritin <- 4 * new$ferritin
  expect_warning(predict(fit, new), "'ferritin' is typically higher", class = "fsfc_warning")
})

test_that("a subject who lacks a selected feature is counted and named", {
  fit <- quick_table(penalty_weights = c(other = 0))
  new <- cohort$visits
  new$signal[new$id == "007"] <- NA
  for (type in c("class", "link", "terms", "scores")) {
    messages <- capture_warnings(predict(fit, new, type = type))
    expect_length(messages, 1)
    expect_match(messages, "'signal' for 1 subject \\('007'\\) out of 60.*`silence = \"new_gaps\"`")
  }
  expect_no_warning(predict(fit, new, silence = "new_gaps"))
})
