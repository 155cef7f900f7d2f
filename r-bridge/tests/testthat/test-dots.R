need("pyfsfc")
need("generics")
visits <- with_people("outcome", "age")
fit <- quick_formula(outcome ~ signal + age, visits, penalty.factor = c(age = 0))
objects <- list(
  fsfc = fit,
  summary.fsfc = summary(fit),
  fsfc_evaluation = evaluate_fsfc(fit, transform(visits, id = paste0("new", id), signal = signal + 0.1)),
  fsfc_ranking = suppressWarnings(rank_features(cohort$x, cohort$y, seed = 0)),
  fsfc_stability = suppressWarnings(stability_selection(cohort$x, cohort$y, n_pairs = 10, seed = 0)),
  fsfc_curves = structure(list(time = 0:1, surv = c(1, 1 / 3)), class = c("fsfc_curves", "survfit"))
)

test_that("no method swallows an argument", {
  registered <- getNamespaceInfo("fsfc", "S3methods")
  expect_gte(nrow(registered), 17)
  expect_error(objects$fsfc_ranking[1, 1, misspelt = TRUE], "misspelt")
  for (row in which(registered[, 1] != "[")) {
    method <- get(paste(registered[[row, 1]], registered[[row, 2]], sep = "."), asNamespace("fsfc"))
    object <- objects[[registered[[row, 2]]]]
    drawn(expect_refusal(method(object, misspelt = TRUE), "misspelt"))
    drawn(expect_refusal(method(object, misspelt = NULL), "misspelt"))
  }
  expect_refusal(summary(fit, 3), "unnamed")
  drawn(expect_refusal(plot(fit, "coef", "signal", 3), "unnamed"))
  drawn(expect_refusal(plot(fit, mfrow = c(1, 2)), "mfrow"))
  expect_refusal(plot(fit, "path", "signal"), "`features`")
  expect_refusal(generics::augment(fit, visits, static = followed$people), "static")
  expect_refusal(generics::augment(fit, newdata = visits, type = "class"), "type")
  expect_refusal(predict(fit, visits, newx = visits), "not both")
})

test_that("no exported function swallows an argument", {
  exported <- mget(getNamespaceExports("fsfc"), asNamespace("fsfc"))
  for (action in Filter(function(action) "..." %in% names(formals(action)), exported)) {
    expect_refusal(action(cohort$x, cohort$y, misspelt = TRUE), "misspelt")
    expect_refusal(action(cohort$x, cohort$y, n_splines = 4), "n_splines")
    expect_refusal(action(cohort$x, cohort$y, decimal = ","), "decimal")
  }
  expect_refusal(compare_kernlab(cohort$x, cohort$y, landmark = 30), "needs classes")
})

test_that("what R itself passes on is taken, and digits count", {
  expect_identical(stats::as.formula(fit), outcome ~ signal + age, ignore_attr = TRUE)
  expect_identical(nobs(fit, use.fallback = TRUE), 60L)
  expect_output(print(objects, digits = 4, quote = FALSE, right = TRUE), "Stability selection")
  for (object in objects) {
    printed <- function(digits) utils::capture.output(print(object, digits = digits))
    expect_false(identical(printed(2), printed(6)))
  }
  expect_null(update(fit, rule = NULL, nfolds = NULL, evaluate = FALSE)$nfolds)
})

test_that("colours and line widths reach what is drawn", {
  for (type in c("coef", "path", "cv")) {
    path <- tempfile(fileext = ".pdf")
    grDevices::pdf(path, compress = FALSE)
    plot(fit, type, col = "red", lwd = 8, axes = FALSE)
    grDevices::dev.off()
    expect_true(all(c("1.000 0.000 0.000 SCN", "6.00 w") %in% readLines(path, warn = FALSE)))
  }
})

test_that("exponentiate gives the ratio by which the model's odds or hazard change", {
  need("survival")
  timed <- with_people("followup", "event", "age")
  kept <- c(age = 0)
  cox <- quick_formula(Surv(followup, event) ~ signal + age, timed, landmark = 70, penalty.factor = kept)
  status <- quick_table(
    y = followed$status, family = "status", static = followed$people[c("id", "age")], penalty.factor = kept
  )
  for (model in list(fit, cox, status)) {
    ratios <- generics::tidy(model, "coefficients", exponentiate = TRUE)
    row <- which(ratios$term == "age")[1]
    link <- function(more) {
      predict(model, transform(timed, age = age + more), "link", times = ratios[["status_time"]][row])[1]
    }
    expect_close(ratios$estimate[row], exp(link(1) - link(0)), 1e-8)
    expect_equal(log(ratios$estimate), coef(model)$coefficient)
  }
})

test_that("ratios and intervals that do not exist are refused", {
  ratios <- function(model) generics::tidy(model, "coefficients", exponentiate = TRUE)
  expect_refusal(ratios(quick_formula(score ~ signal, with_people("score"))), "own units")
  expect_refusal(ratios(quick(cohort$x, followed$people$site)), "reference class")
  expect_refusal(ratios(quick(cohort$x, views = "patterns", penalty.factor = c(signal = 0))), "patterns")
  expect_refusal(generics::tidy(fit, "features", exponentiate = TRUE), "Leave out `type`")
  expect_refusal(generics::tidy(fit, exponentiate = "yes"), "TRUE or FALSE")
  expect_refusal(generics::tidy(fit, "coefficients", conf.int = TRUE), "Only the effects")
  expect_refusal(generics::tidy(fit, conf.level = 90), "above 0 and below 1")
  plain <- generics::tidy(fit, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE)
  expect_identical(plain, generics::tidy(fit))
})
