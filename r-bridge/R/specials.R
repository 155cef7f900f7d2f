# Terms to which R's own models give a special meaning. Fitted as features, they would make another model.

no_random_effects <- "There are no random effects. Name the ids with `subject`, and clusters with `groups`."
no_strata <- "Strata go with a Surv() outcome, as one term of their own: + strata(site)."
no_frailty <- "There are no frailty terms. To keep each cluster in one fold, give the clusters as `groups`."

special_terms <- c(
  offset = "There is no offset. To keep a variable always, give it a `penalty.factor` of 0.",
  strata = no_strata,
  strat = no_strata,
  cluster = "Give the clusters as `groups`.",
  tt = "Take out tt(). For hazard ratios that change with time, give several times as `landmark`."
)
penalised_terms <- c(
  frailty = no_frailty, frailty.gamma = no_frailty, frailty.gaussian = no_frailty, frailty.t = no_frailty,
  pspline = "A spline has no penalty of its own. Write splines::ns(x, 3) in place of pspline(x).",
  ridge = "All features share one ridge penalty. Name the variables without ridge(), and set `ridge_ratio`."
)

refuse_specials <- function(variable, home) {
  # Within a call, as in I(a | b), a bar is the logical operator.
  is_bar <- is.call(variable) && function_name(variable) %in% c("|", "||")
  reasons <- if (is_bar) no_random_effects else special_reasons(variable, home)
  if (length(reasons)) refuse("Cannot fit ", quoted(label_of(variable)), ". ", reasons[1])
}

special_reasons <- function(expression, home) {
  if (!is.call(expression)) return(NULL)
  called <- function_of(expression, home)
  # A user may have a ridge() of their own, which is an ordinary function.
  is_users <- is.function(called) && !identical(package_of(called), "survival")
  known <- c(special_terms, if (!is_users) penalised_terms)
  found <- known[intersect(c(function_name(expression), special_aliased(called)), names(known))]
  c(found, unlist(lapply(as.list(expression)[-1], special_reasons, home)))
}

# Gives the name of a special that is called under another, as after `by_site <- survival::strata`.
special_aliased <- function(called) {
  if (!isTRUE(package_of(called) %in% c("stats", "survival"))) return(NULL)
  is_called <- function(name) identical(called, get0(name, environment(called), inherits = FALSE))
  Filter(is_called, names(c(special_terms, penalised_terms)))
}

package_of <- function(called) {
  if (is.function(called) && isNamespace(environment(called))) environmentName(environment(called))
}

is_strata <- function(variable, home) {
  is.call(variable) && "strata" %in% c(function_name(variable), special_aliased(function_of(variable, home)))
}

# The variables of strata() become one term of text, under the label that the user wrote.
strata_term <- function(term) {
  variables <- as.list(term$call)[-1]
  if (length(names(variables))) variables <- variables[!nzchar(names(variables))]
  crossed <- as.call(c(quote(base::interaction), variables, sep = ", "))
  term$call <- call("as.character", if (length(variables) == 1) variables[[1]] else crossed)
  term$parts <- list(term$call)
  term
}

# Start-stop rows are visits at their starts, unless another column of times is named.
with_interval_times <- function(problem) {
  response <- if (length(problem$formula) == 3) problem$formula[[2]]
  if (length(problem$roles$time) || !is.call(response) || function_name(response) != "Surv") return(problem)
  given <- as.list(match.call(survival::Surv, response))
  if (length(given$time2) && length(given$event) && is.name(given$time)) {
    problem$roles$time <- as.character(given$time)
  }
  problem
}
