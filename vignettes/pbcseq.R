#' ---
#' title: "Which liver tests predict death? An analysis in R"
#' ---
#'
#' Run it with `Rscript vignettes/pbcseq.R`, or make a page of it with `knitr::spin()`. It needs the R
#' packages fsfc, survival and kernlab. `pbcseq.py` is the same analysis in Python.
#'
#' `survival::pbcseq` holds the visits of 312 Mayo Clinic patients with primary biliary cirrhosis
#' (Murtaugh et al., 1994). We ask which measurements of the first three years predict death by year eight.

library(fsfc)

#' ## The cohort
#'
#' Keep the patients who were alive at year three, so that the number of visits cannot give the outcome
#' away, and whose fate at year eight is known.

pbc <- survival::pbcseq
year <- 365.25
pbc$died <- pbc$status == 2 & pbc$futime <= 8 * year
pbc <- pbc[pbc$futime > 3 * year & (pbc$died | pbc$futime > 8 * year) & pbc$day <= 3 * year, ]
pbc$outcome <- factor(pbc$died, c(FALSE, TRUE), c("alive", "dead"))

tests <- c(
  "ascites", "hepato", "spiders", "edema", "bili", "chol",
  "albumin", "alk.phos", "ast", "platelet", "protime", "stage"
)
visits <- pbc[c("id", "day", "outcome", "age", "sex", tests)]
head(visits)

#' ## The fit
#'
#' Each row is a visit. `outcome` is a column, and its second level, `dead`, is the positive class.
#' With `smoother = spline_smoother(engine = "fda")`, fda would draw the same curves, more slowly.

fit <- fsfc(
  visits, "outcome",
  subject = "id", time = "day", static = c("age", "sex"), preset = "auto", seed = 0
)
summary(fit)

#' A coefficient above zero means that a higher value on that day goes with death.

plot(fit)
plot(fit, type = "cv")

#' New patients need only the selected features. These three were in the training data, so their
#' probabilities show the form of the answer, and not its quality.

predict(fit, visits[visits$id %in% c(2, 4, 6), c("id", "day", selected_features(fit))], type = "prob")

#' ## Against kernlab
#'
#' Outer folds give an honest measure. `svm` is `kernlab::ksvm()` on all the curves, and `rsvm` on the
#' selected features alone.

folds <- compare_kernlab(
  visits, "outcome",
  subject = "id", time = "day", static = c("age", "sex"), folds = 3, seed = 0
)
aggregate(cbind(accuracy, auc, majority_rate) ~ method, folds, mean)
