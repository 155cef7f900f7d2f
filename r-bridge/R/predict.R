#' Predict from an fsfc fit
#'
#' @param object A fit from [fsfc()] or [load_fsfc()].
#' @param newdata New subjects, in the form that [fsfc()] took. Only the selected features are needed, and
#'   they are found by name. An array without feature names must have every feature, in the training order.
#' @param type `"class"` for labels; `"prob"` for the probability of each class. As in glmnet, `"response"`
#'   gives the probability of the positive class and `"link"` its log-odds; with three or more classes both
#'   have a column for each. `"scores"` gives the principal component scores of the selected features.
#' @param static A data frame of the new subjects' static variables, if `newdata` does not hold them.
#' @param subject,time,feature,value Columns of `newdata`, where they differ from those of the training data.
#' @param newx glmnet's name for `newdata`.
#' @param silence Kinds of finding not to check for: `"new_values"`, `"new_times"` or `"new_gaps"`.
#' @param ... Not used; anything given here is refused.
#' @return For `"class"`, a vector of the training labels' type, with a factor's levels. Otherwise a matrix.
#'   Subjects stand in order of first appearance, and their ids are the names or row names.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' is_new <- chicks$Chick %in% c(1, 2, 34, 35)
#' fit <- fsfc(chicks[!is_new, ], "Diet", subject = "Chick", time = "Time", seed = 0)
#' predict(fit, chicks[is_new, ])
#' predict(fit, chicks[is_new, ], type = "prob")
#' @export
predict.fsfc <- function(object, newdata = newx, type = c("class", "prob", "response", "link", "scores"),
                         ..., static = NULL, subject = NULL, time = NULL, feature = NULL, value = NULL,
                         newx = NULL, silence = NULL) {
  refuse_extras("predict", ...)
  type <- match.arg(type)
  if (is.null(newdata)) refuse("Give the subjects to predict as `newdata`. A fit keeps nobody's data.")
  reply <- ask_python(
    "predict",
    model = object$model,
    data = as_data(newdata, static),
    roles = list(subject = subject, time = time, feature = feature, value = value),
    kind = if (type == "response") "prob" else type,
    silence = if (length(silence)) as.character(silence)
  )
  subjects <- from_subjects(reply$subjects)
  if (type == "class") {
    return(stats::setNames(object$classes[match(reply$values, object$class_positions)], subjects))
  }
  values <- if (type == "scores") reply$values else by_class(reply$values, object, type)
  dimnames(values) <- list(subjects, if (type == "scores") reply$columns else colnames(values))
  values
}

by_class <- function(values, fit, type) {
  values <- values[, fit$class_positions, drop = FALSE]
  colnames(values) <- as.character(fit$classes)
  if (type == "prob" || is.null(fit$positive_class)) return(values)
  values[, fit$classes == fit$positive_class, drop = FALSE]
}

# An ignored `s = 0.1` would pass for an answer to another question.
refuse_extras <- function(method, ...) {
  if (...length()) {
    refuse(method, "() has no argument ", quoted(names(list(...))), " here. See ?", method, ".fsfc.")
  }
}
