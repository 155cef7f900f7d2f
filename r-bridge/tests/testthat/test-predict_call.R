need("pyfsfc")
visits <- with_people("score", "age", "site")
visits$stage <- cut(visits$age, c(0, 45, 65, 100), c("low", "mid", "high"), ordered_result = TRUE)
visits$ward <- as.character(visits$site)
few <- visits$age > 66 & visits$site != "east"

# The model's terms, as they are worked out on `data`. No fit is needed for that.
worked_out <- function(formula, data = visits, training = visits) {
  problem <- list(x = training, formula = formula, roles = list(subject = "id", time = "day"))
  problem <- with_formula(problem)
  model <- list(design = problem$design, roles = problem$roles, needed = problem$asked_for)
  new_problem(model, data, NULL)$x[problem$asked_for]
}

test_that("a term keeps what it learnt, at any depth and under any spelling", {
  standardise <- scale
  terms <- c(
    "scale(signal) * scale(age)", "poly(age, 2):signal", "I(signal - mean(signal))", "log(scale(age) + 5)",
    "base::scale(age, TRUE, FALSE)", "standardise(age)", "stats::poly(scale(age), 2)", "poly(age, 3)[, 2]",
    "splines::ns(df = 3, x = age):noise", "splines::bs(log(age), 4)", "cut(age, 3)", "cut(signal, 4, FALSE)",
    "cut(age, quantile(age), include.lowest = TRUE)", "I(age > median(age))", "I(age / max(age))",
    "pmin(signal, quantile(signal, 0.99))", "factor(ward)", "as.numeric(site)", "as.integer(factor(ward))",
    "I(stage >= 'mid')", "relevel(factor(ward), 'east')", "factor(age > 50, labels = c('young', 'old'))",
    "interaction(site, stage)", "I(age - tapply(age, site, mean)[site])", "I(signal - ave(signal, id))",
    "I(age + numeric(length(age)))", "sapply(age, function(age) max(age, 40))", "I(age > 40 | noise > 0)"
  )
  for (term in terms) {
    formula <- stats::reformulate(term, "score")
    whole <- expect_silent(worked_out(formula))
    some <- expect_silent(worked_out(formula, droplevels(visits[few, ])))
    expect_equal(as.matrix(some), as.matrix(whole[few, , drop = FALSE]), ignore_attr = TRUE, label = term)
  }
})

test_that("what was learnt is what R's own functions give in training", {
  crossed <- score ~ poly(age, 2):signal + scale(age):scale(noise) + I(age - mean(age))
  expected <- stats::model.matrix(crossed, visits)[few, c(3:5, 2)]
  expect_equal(as.matrix(worked_out(crossed, visits[few, ]))[, c(2:4, 1)], expected, ignore_attr = TRUE)
  expect_identical(worked_out(score ~ cut(age, 3), visits[few, ])[[1]], cut(visits$age, 3)[few])
})

test_that("a term that cannot keep what it learnt is refused", {
  z_score <- function(x) (x - mean(x)) / stats::sd(x)
  capped <- function(x) pmin(x, sort(x, decreasing = TRUE)[2])
  by_row <- seq_len(nrow(visits))
  terms <- c(
    "rank(age)", "z_score(age)", "noise:z_score(age)", "capped(signal)", "cumsum(signal)", "ecdf(age)(age)",
    "c(NA, diff(signal))", "ave(signal, site)", "resid(lm(signal ~ age))", "I(age * by_row)", "rev(age)"
  )
  for (term in terms) expect_refusal(worked_out(stats::reformulate(term, "score")), "who else is predicted")
  numbered <- transform(visits, id = as.integer(id))
  expect_refusal(worked_out(score ~ I(tapply(signal, id, mean)[id]), numbered, numbered), "who else")
  expect_refusal(worked_out(score ~ I(signal - signal[day == 0][id]), numbered, numbered), "who else")
  expect_refusal(worked_out(score ~ poly(age, 2):poly(noise, 2)), "Write out the products")
})

test_that("values beyond what was learnt join the nearest interval, or get a warning", {
  older <- transform(visits, age = age + 100, ward = "south")
  expect_setequal(as.integer(worked_out(score ~ cut(age, 3), older)[[1]]), 3L)
  expect_setequal(as.character(worked_out(score ~ factor(ward), older)[[1]]), "south")
  expect_warning(worked_out(score ~ cut(age, quantile(age)), older), "missing in 480 of 480 rows")
  expect_warning(worked_out(score ~ as.integer(factor(ward)), older), "breaks or levels")
})

test_that("a term that learns only from gaps is caught when the gaps come", {
  filled <- function(x) replace(x, is.na(x), mean(x, na.rm = TRUE))
  gapped <- transform(visits, age = replace(age, id == "007", NA))
  expect_refusal(worked_out(score ~ filled(age), gapped, gapped), "who else")
  expect_warning(worked_out(score ~ filled(age), gapped), "who else")
  inline <- worked_out(score ~ ifelse(is.na(age), mean(age), age), gapped)[[1]]
  expect_equal(unique(inline[gapped$id == "007"]), mean(visits$age))
  expect_silent(worked_out(score ~ splines::ns(age, 2), gapped, gapped))
})

test_that("a stored fit whose term learnt nothing predicts with a warning", {
  label <- "I(age - mean(age))"
  fit <- quick_formula(score ~ other + I(age - mean(age)), visits, penalty.factor = c(1, 0))
  expected <- predict(fit, visits)
  # Earlier releases stored the call as it was written.
  fit$design$terms[[2]] <- list(label = label, call = str2lang(label), columns = "age", features = label)
  expect_warning(expect_close(predict(fit, visits), expected), "update\\(fit\\)")
  expect_warning(predict(fit, visits[visits$id == "007", ], silence = "new_values"), "who else")
})

test_that("an outcome keeps its meaning on other subjects", {
  problem <- list(x = visits, formula = score > median(score) ~ signal, roles = list(subject = "id"))
  design <- with_formula(problem)$design
  problem$x <- visits[visits$score > stats::median(visits$score), ]
  expect_identical(unique(response_values(design$response, problem, design$home)$values), TRUE)
})

test_that("the special terms of R's models are refused under any spelling", {
  need("survival")
  by_site <- survival::strata
  reasons <- c(
    "strata(site)" = "Strata go", "survival::strata(site)" = "Strata go", "by_site(site)" = "Strata go",
    "signal:survival:::strata(site)" = "Strata go", "signal * survival::cluster(site)" = "`groups`",
    "stats::offset(age)" = "no offset", "I(2 * offset(age))" = "no offset", "frailty(site)" = "no frailty",
    "survival::frailty.gamma(site)" = "no frailty", "frailty.gaussian(site)" = "no frailty",
    "noise:frailty.t(site)" = "no frailty", "tt(age)" = "landmark", "survival::tt(age)" = "landmark",
    "survival::pspline(age)" = "ns\\(x, 3\\)", "ridge(age, theta = 1)" = "ridge_ratio",
    "(1 || site)" = "random effects"
  )
  for (term in names(reasons)) {
    expect_refusal(worked_out(stats::reformulate(c("signal", term), "score")), reasons[[term]])
  }
  ridge <- function(x) abs(x - 50)
  named <- transform(visits, strata = age)
  expect_equal(worked_out(score ~ ridge(strata), named, named)[[1]], abs(visits$age - 50))
})
