# A formula as the columns of a data frame. A term is a `label`, a `call`, and the `columns` that it reads.

# As in refund, the data may be a list of vectors and matrices.
as_formula_data <- function(data) {
  if (is.data.frame(data)) return(plain_frame(data))
  sizes <- if (is.list(data) && !is.null(names(data))) unique(vapply(data, NROW, 0))
  if (length(sizes) != 1) refuse("With a formula, `data` must be a data frame. It may have matrix columns.")
  plain_frame(structure(as.list(data), class = "data.frame", row.names = c(NA, -as.integer(sizes))))
}

with_formula <- function(problem) {
  problem <- with_interval_times(problem)
  is_survival <- "Surv" %in% all.names(problem$formula) || length(problem$options$landmark) > 0
  design <- read_formula(problem$formula, problem, is_survival)
  check_roles(problem)
  problem$y <- response_values(design$response, problem, design$home)
  design$response <- trained_response(design$response, problem, design$home)
  labels <- vapply(design$terms, `[[`, "", "label")
  if (length(clash <- intersect(labels, c(design$response$columns, unlist(problem$roles))))) {
    refuse(quoted(clash), " is the outcome, the subject or the time, so it cannot be a term too.")
  }
  unwanted <- c(design$removed, design$response$columns, problem$roles$index_time)
  unwanted <- c(unwanted, unlist(lapply(design$terms[labels %in% design$strata], `[[`, "columns")))
  dotted <- if (design$has_dot) setdiff(variables_at_hand(problem), unwanted)
  if (is.character(problem$static)) {
    problem$static <- unname(vapply(problem$static, existing_column, "", "static", list(problem$x)))
  }
  design$terms <- lapply(design$terms, trained_term, problem, design$home)
  problem <- with_terms(problem, design$terms, design$home)
  problem$asked_for <- unlist(lapply(design$terms, `[[`, "features"))
  problem <- keep_features(problem, union(dotted, problem$asked_for), design)
  if (length(design$strata)) problem$options$strata <- design$strata
  if (!design$has_intercept) problem$options$fit_intercept <- FALSE
  factors <- problem$options[["penalty_weights"]]
  candidates <- setdiff(problem$asked_for, design$strata)
  if (!design$has_dot && is.null(names(factors)) && length(factors) == length(candidates)) {
    names(problem$options$penalty_weights) <- candidates
  }
  problem$design <- design
  problem
}

# Checked here, since Python gets only the formula's columns and could not list the others in its error.
check_roles <- function(problem) {
  if (is.null(problem$roles$subject)) {
    refuse("Name the column of ids with `subject`: one of ", quoted(utils::head(names(problem$x), 20)), ".")
  }
  roles <- Filter(is_text, problem$roles)
  roles$index_time <- NULL
  Map(existing_column, roles, names(roles), list(list(problem$x)))
}

read_formula <- function(formula, problem, has_strata) {
  if (length(formula) != 3) refuse("The formula needs an outcome, as in outcome ~ .")
  if (crosses_dot(formula[[3]])) refuse("`.` cannot be in an interaction. Write each one out.")
  parsed <- with_error_prefix(stats::terms(formula, allowDotAsName = TRUE), "Cannot read the formula")
  variables <- as.list(attr(parsed, "variables"))[-1]
  home <- formula_home(formula)
  stratifying <- if (has_strata) Filter(function(variable) is_strata(variable, home), variables[-1])
  for (variable in setdiff(variables[-1], stratifying[1])) refuse_specials(variable, home)
  factors <- attr(parsed, "factors")
  parts <- lapply(seq_along(attr(parsed, "term.labels")), function(term) variables[factors[, term] > 0])
  terms <- lapply(parts, new_term, problem)
  strata <- vapply(stratifying, label_of, "")
  terms <- lapply(terms, function(term) {
    if (term$label %in% strata) return(strata_term(term))
    for (part in term$parts) refuse_specials(part, home)
    term
  })
  is_dot <- vapply(terms, function(term) identical(term$call, quote(.)), NA)
  if (!length(terms)) refuse("The formula has no terms. For all the columns, write outcome ~ .")
  list(
    response = new_term(variables[1], problem),
    terms = terms[!is_dot],
    has_dot = any(is_dot),
    removed = vapply(variables[-1][rowSums(factors)[-1] == 0], label_of, ""),
    has_intercept = attr(parsed, "intercept") == 1,
    strata = strata,
    home = home
  )
}

crosses_dot <- function(side, is_crossed = FALSE) {
  if (!is.call(side)) return(is_crossed && identical(side, quote(.)))
  is_crossed <- is_crossed || !label_of(side[[1]]) %in% c("+", "-", "(")
  any(vapply(as.list(side)[-1], crosses_dot, NA, is_crossed))
}

# Gives the environment for the terms. It has Surv() even if the survival package is not attached.
formula_home <- function(formula) {
  home <- if (is.null(environment(formula))) globalenv() else environment(formula)
  is_lacking <- "Surv" %in% all.names(formula) && !exists("Surv", home, mode = "function")
  if (!is_lacking || !requireNamespace("survival", quietly = TRUE)) return(home)
  list2env(list(Surv = survival::Surv), parent = home)
}

label_of <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# Gives "strata" for strata(x) and for survival::strata(x).
function_name <- function(call) {
  head <- call[[1]]
  if (is.call(head) && label_of(head[[1]]) %in% c("::", ":::")) as.character(head[[3]]) else label_of(head)
}

# Gives NULL if there is no such function.
function_of <- function(call, home) {
  if (is.name(call[[1]])) return(get0(as.character(call[[1]]), home, mode = "function"))
  tryCatch(eval(call[[1]], home), error = function(condition) NULL)
}

# An interaction is the product of its parts.
new_term <- function(parts, problem) {
  call <- Reduce(function(left, right) call("*", left, right), parts)
  list(
    label = paste(vapply(parts, label_of, ""), collapse = ":"),
    call = call,
    parts = parts,
    columns = intersect(variables_of(call), variables_at_hand(problem))
  )
}

# In d$x, x is no variable.
variables_of <- function(expression) {
  if (!is.call(expression)) return(if (is.name(expression)) as.character(expression))
  parts <- as.list(expression)[-1]
  if (label_of(expression[[1]]) %in% c("$", "@", "::")) parts <- parts[1]
  unique(unlist(lapply(parts, variables_of)))
}

variables_at_hand <- function(problem) {
  columns <- c(names(problem$x), names(as_frame_or_null(problem$static)))
  unique(c(columns, long_features(problem$x, problem$roles)))
}

as_frame_or_null <- function(static) {
  if (is.data.frame(static)) static
}

response_values <- function(term, problem, home) {
  if (!length(term$columns)) return(term_values(term, list(), home))
  found <- evaluate_term(term, problem, home)
  subject_values(found$values, found$subjects, name = term$label, times = found$times)
}
