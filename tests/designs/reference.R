# Each figure of a report, from R's own packages. It reads the held-out predictions in each CSV of the
# working folder, and writes figures.out. The column `intercept` numbers the rows that share one.
suppressPackageStartupMessages(library(survival))

within_folds <- function(rows, response, predictor, weights = rep(1, nrow(rows)), ...) {
  concordance(response ~ predictor + strata(rows$fold), weights = weights, ...)$concordance
}

intercepts <- function(rows) outer(rows$intercept, unique(rows$intercept), `==`) + 0

of_probabilities <- function(rows) {
  fit <- suppressWarnings(
    glm.fit(cbind(qlogis(rows$probability), intercepts(rows)), rows$y, family = binomial())
  )
  c(
    AUC = within_folds(rows, rows$y, rows$probability),
    Accuracy = mean(rows$predicted == rows$y),
    `Brier score` = mean((rows$probability - rows$y)^2),
    `Observed / predicted` = sum(rows$y) / sum(rows$probability),
    `Calibration slope` = fit$coefficients[[1]]
  )
}

of_numbers <- function(rows) {
  errors <- rows$predicted - rows$y
  within <- function(values) sum((values - ave(values, rows$fold))^2)
  c(
    R2 = 1 - sum(errors^2) / sum((rows$y - mean(rows$y))^2),
    `R2 within folds` = 1 - within(errors) / within(rows$y),
    RMSE = sqrt(mean(errors^2)),
    `Mean absolute error` = mean(abs(errors)),
    `Mean error` = mean(errors),
    `Calibration slope` = lm.fit(cbind(rows$predicted, intercepts(rows)), rows$y)$coefficients[[1]]
  )
}

of_survival <- function(rows) {
  times <- Surv(rows$followup, rows$event)
  model <- Surv(followup, event) ~ predicted + strata(intercept)
  fit <- suppressWarnings(coxph(model, rows, ties = "breslow"))
  c(
    `Harrell's C` = within_folds(rows, times, rows$predicted, reverse = TRUE),
    `Calibration slope` = coef(fit)[[1]],
    if (any(rows$followup > rows$horizon) && any(rows$event > 0)) at_horizon(rows, rows$horizon[1])
  )
}

# riskRegression has no strata, so with several folds the AUC takes its weights, and compares within them.
at_horizon <- function(rows, horizon) {
  scores <- riskRegression::Score(
    list(rows$risk), Surv(followup, event) ~ 1, rows,
    times = horizon, null.model = FALSE, se.fit = FALSE, metrics = c("auc", "brier")
  )
  is_case <- rows$event == 1 & rows$followup <= horizon
  is_control <- rows$followup > horizon
  known <- rows[is_case | is_control, ]
  weights <- ifelse(is_control, 1, rttright(Surv(followup, event) ~ 1, rows))[is_case | is_control]
  area <- within_folds(known, as.numeric(known$followup <= horizon), known$risk, weights)
  observed <- 1 - summary(survfit(Surv(followup, event) ~ 1, rows), times = horizon)$surv
  c(
    AUC = if (length(unique(rows$fold)) == 1) scores$AUC$score$AUC else area,
    `Brier score` = scores$Brier$score$Brier,
    `Observed / predicted` = observed / mean(rows$risk)
  )
}

figures <- function(name) {
  rows <- read.csv(name)
  of <- if ("risk" %in% names(rows)) of_survival else if ("probability" %in% names(rows)) of_probabilities
  if (is.null(of)) of <- of_numbers
  # A few sites stand for all.
  sites <- split(rows, rows$site)
  parts <- c(list(all = rows), sites[seq_len(min(2, length(sites)))])
  do.call(rbind, lapply(names(parts), function(part) {
    values <- of(parts[[part]])
    data.frame(design = sub(".csv", "", name, fixed = TRUE), part, title = names(values), value = values)
  }))
}

write.csv(do.call(rbind, lapply(list.files(pattern = "csv$"), figures)), "figures.out", row.names = FALSE)
