# Terms to which R's own models give a special meaning. Fitted as features, they would make another model.

no_random_effects <- "There are no random effects. Name the ids with `subject`, and clusters with `groups`."
no_strata <- "There are no strata. To keep a variable always, give it a `penalty.factor` of 0."
no_frailty <- "There are no frailty terms. To keep each cluster in one fold, give the clusters as `groups`."

special_terms <- c(
  offset = "There is no offset. To keep a variable always, give it a `penalty.factor` of 0.",
  strata = no_strata,
  strat = no_strata,
  cluster = "Give the clusters as `groups`.",
  tt = "A hazard ratio cannot change with time. Take out tt(), and fit a model for each `landmark`."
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
