# Data-dependent terms, such as scale(x), get their training parameters written into their call, which then
# serves for new subjects. This extends stats::makepredictcall() to nested calls, summaries, cut() and levels.
# A `sample` is the `rows` that a term is worked out on, their `subject` column, and the formula's `home`.

# The arguments of these are not values of the rows.
quoting_functions <- c("function", "~", "quote", "{", "local", "with", "$", "@", "::", ":::")

# Fixes what a term such as scale(x) or ns(x, 3) has learnt, and names the features that it gives.
trained_term <- function(term, problem, home) {
  term$features <- term$label
  if (is.name(term$call)) return(term)
  if (!length(term$columns)) refuse_unknown(term$label, variables_at_hand(problem))
  found <- evaluate_term(term, problem, home)
  sample <- sample_of(found$rows, problem, home)
  refuse_crossed_bases(term, sample)
  # A long table's column of values holds a factor as its codes.
  if (found$place == "long" && is.factor(found$values)) term$call <- call("as.integer", term$call)
  learnt <- learnt_term(term, sample)
  if (is.null(learnt)) refuse_dependent(term)
  learnt$features <- names(term_parts(term, found))
  # Whether a gap in new data means a value outside the breaks or levels that were learnt.
  learnt$is_bounded <- !identical(learnt$call, term$call) &&
    ("cut" %in% all.names(term$call) || !any(lost_rows(term, found)))
  learnt
}

# An outcome such as y > median(y) keeps its meaning when other subjects are scored.
trained_response <- function(term, problem, home) {
  if (is.name(term$call) || !length(term$columns)) return(term)
  learnt <- learnt_term(term, sample_of(scope_of(term, problem)$rows, problem, home))
  if (is.null(learnt)) term else learnt
}

refuse_dependent <- function(term) {
  refuse(
    "A subject's ", quoted(term$label), " depends on the other subjects, so a prediction would depend on ",
    "who else is predicted. Write it with fixed numbers, or with scale(), poly(), ns(), cut() or a summary ",
    "as in I(x - mean(x)), which keep what they learnt. For ranks, use rescale = \"rank\"."
  )
}

# lm() crosses every column of one basis with every column of the other, which their product would not do.
refuse_crossed_bases <- function(term, sample) {
  if (length(term$parts) < 2 || any(vapply(sample$rows[term$columns], holds_curves, NA))) return(invisible())
  width <- function(part) NCOL(part_values(part, term, sample))
  if (sum(vapply(term$parts, width, 0) > 1) > 1) {
    refuse(
      quoted(term$label), " crosses two terms of several columns each. Write out the products, as in ",
      "poly(a, 2):b + poly(a, 2):I(b^2)."
    )
  }
}

# Gives the term with a call under which no subject's values depend on the others, or NULL if there is none.
# Levels are fixed only where their order counts, so that a new category otherwise keeps its name.
# The call as written comes last. It serves where a summary, such as length(x), must follow the rows.
learnt_term <- function(term, sample) {
  expected <- quiet_values(term, sample)
  for (fix in list(with_constants, with_constants_and_levels, function(term, sample) term$call)) {
    learnt <- replace(term, "call", list(fix(term, sample)))
    is_unchanged <- same_values(quiet_values(learnt, sample), expected)
    if (is_unchanged && all(agreement_in_subsets(learnt, sample) %in% TRUE)) return(learnt)
  }
  NULL
}

with_constants <- function(term, sample) {
  rewrite(term$call, term, sample, with_parameters)
}

with_constants_and_levels <- function(term, sample) {
  rewrite(term$call, term, sample, function(...) with_levels(with_parameters(...), ...))
}

# Replaces each summary of the rows, such as mean(x), by its value, and applies `fix` to every other part.
rewrite <- function(expression, term, sample, fix) {
  if (!any(variables_of(expression) %in% term$columns)) return(expression)
  value_of <- function(part) part_values(part, term, sample)
  values <- value_of(expression)
  if (is_summary(values, term, sample)) return(values)
  if (is.call(expression) && !function_name(expression) %in% quoting_functions) {
    expression <- as.call(c(expression[[1]], lapply(as.list(expression)[-1], rewrite, term, sample, fix)))
  }
  if (is.null(values)) expression else fix(expression, values, value_of, sample$home)
}

# term_values() takes a bare name for a whole term, so the part is put in brackets.
part_values <- function(part, term, sample) {
  quiet_values(list(call = call("(", part), columns = term$columns), sample)
}

# Beside the ids, several values may be one for each subject, as in x[day == 0][id]. They must not be kept.
is_summary <- function(values, term, sample) {
  is.atomic(values) && length(values) && NROW(values) != nrow(sample$rows) &&
    (length(values) == 1 || !any(term$columns %in% sample$subject))
}

# Fixes the centre of scale(), the knots of ns(), the breaks of cut() and their like.
with_parameters <- function(expression, values, value_of, home) {
  called <- if (is.call(expression)) function_of(expression, home)
  if (typeof(called) != "closure") return(expression)
  if (identical(called, cut)) return(with_breaks(match.call(cut.default, expression), values, value_of))
  if (identical(called, stats::poly)) expression <- with_vector(match.call(called, expression), value_of)
  # The methods of makepredictcall() know a function by its bare name, and expect its arguments in order.
  tryCatch(
    {
      bare <- match.call(called, expression)
      bare[[1]] <- as.name(if (identical(called, scale)) "scale" else function_name(expression))
      fixed <- stats::makepredictcall(values, bare)
      if (identical(fixed, bare)) expression else as.call(c(expression[[1]], as.list(fixed)[-1]))
    },
    error = function(condition) expression
  )
}

# poly() cannot reuse its coefficients on a matrix of one column, which is what scale() gives.
with_vector <- function(call, value_of) {
  if (identical(ncol(value_of(call$x)), 1L)) call$x <- as.call(list(quote(base::c), call$x))
  call
}

# cut(x, 3) divides the training range evenly. A new value beyond that range joins the nearest interval.
with_breaks <- function(call, values, value_of) {
  x <- value_of(call$x)
  count <- value_of(call$breaks)
  if (!is.numeric(x) || !is.numeric(count) || length(count) != 1) return(call)
  breaks <- seq(min(x, na.rm = TRUE), max(x, na.rm = TRUE), length.out = floor(count) + 1)
  call$breaks <- replace(breaks, c(1, length(breaks)), c(-Inf, Inf))
  if (is.factor(values)) call$labels <- levels(values)
  call
}

# Gives a factor its training levels, on which as.numeric(stage) and relevel() depend.
with_levels <- function(fixed, expression, values, value_of, home) {
  if (!is.factor(values)) return(fixed)
  if (is.call(fixed) && function_name(fixed) %in% c("factor", "ordered")) {
    fixed <- match.call(factor, fixed)
    if (is.null(fixed$levels)) fixed$levels <- levels(factor(value_of(fixed$x)))
  }
  as.call(list(quote(base::factor), fixed, levels = levels(values), ordered = is.ordered(values)))
}
