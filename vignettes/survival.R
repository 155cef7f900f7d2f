#' ---
#' title: "From visits to survival curves and a report"
#' ---
#'
#' Run it with `Rscript vignettes/survival.R`, or make a page of it with `knitr::spin()`.
#'
#' `survival::pbcseq` has a row for each visit of 312 Mayo Clinic patients with primary biliary cirrhosis
#' (Murtaugh et al., 1994). Which tests of the first two years predict death after them?

library(fsfc)
library(survival)

#' The landmark ends the readings and starts the follow-up, so only those alive on day 730 take part.
#' Status 2 is death, and a transplant counts as censoring. The skewed tests enter as logarithms.

fit <- fsfc(
  Surv(futime, status == 2) ~ log(bili) + log(ast) + log(alk.phos) + albumin + platelet + protime + age + sex,
  data = pbcseq, subject = "id", time = "day", static = c("age", "sex"), landmark = 730,
  preset = "auto", seed = 0
)
summary(fit)

#' Survival from the landmark on, for three patients. They were in the training data, so the curves show the
#' form of the answer, and not its quality.

days <- seq(730, 3650, by = 73)
curves <- predict(fit, subset(pbcseq, id %in% c(2, 4, 7)), type = "survival", times = days)
matplot(days / 365, t(curves), type = "l", ylim = 0:1, xlab = "Years", ylab = "Survival")

#' Outer folds measure the quality. The report has those scores, the effects and the method.

(scores <- evaluate_fsfc(fit, pbcseq))
write_report(fit, "pbcseq-survival.html", pbcseq, evaluation = scores)
