# From the visits of a trial in primary biliary cholangitis to a risk of death that is updated at each visit.
# A transplant forestalls death, so it is a competing cause and not censoring.
library(fsfc)
library(survival)

visits <- transform(pbcseq, year = day / 365.25, years = futime / 365.25)
visits$cause <- factor(visits$status, 0:2, c("censored", "transplant", "death"))
fit <- fsfc(
  Surv(years, cause) ~ log(bili) + albumin + log(protime) + log(ast) + platelet + edema + age + sex,
  data = visits, subject = "id", time = "year", landmark = 1:6, horizon = 3, event = "death",
  views = "last", seed = 0
)
print(fit)

# Cause-specific hazard ratios, and whether each is constant over the follow-up
ratios <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
print(ratios[c("term", "cause", "per", "estimate", "conf.low", "conf.high")], digits = 3)
print(fit$proportional_hazards, digits = 2)

# The risks of death and of a transplant within three years, for two patients at year 2.5
patients <- subset(visits, id %in% c(4, 7))
print(predict(fit, patients, "incidence", at = 2.5))
print(predict(for_cause(fit, "transplant"), patients, "incidence", at = 2.5))
plot(fit, "risk", newdata = patients)

# Held-out scores at each landmark, against bilirubin and age alone
scores <- evaluate_fsfc(fit, visits, reference = c("log(bili)", "age"))
print(scores)
plot(scores, c("calibration", "decision"))
write_report(fit, "competing_risks.html", visits, evaluation = scores)
