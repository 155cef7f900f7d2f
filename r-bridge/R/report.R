#' Write the HTML report of a fit
#'
#' One page that works offline and names no subject. With data it tests the features, gives their effects,
#' describes the cohort, and has the scores of [evaluate_fsfc()], which take five more fits.
#'
#' @inheritParams evaluate_fsfc
#' @param path The file to write.
#' @param evaluation Whether to score the model, or a result of [evaluate_fsfc()].
#' @param ranking A result of [rank_features()] to show instead of a new one, such as one with your pathways.
#' @param title The heading of the page.
#' @param time_unit The unit of times that are plain numbers, such as `"years"`. The page states it, and
#'   converts nothing. By default it is taken from the name of the time column, if that has one.
#' @param pdf_figures Whether each figure gets a link that saves it as a vector PDF, for a journal.
#' @return `path`, invisibly.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(chicks, "Diet", subject = "Chick", time = "Time", seed = 0)
#' write_report(fit, tempfile(fileext = ".html"), chicks, "Diet")
#' @export
write_report <- function(object, path, x = NULL, y = NULL, static = NULL, evaluation = !is.null(x),
                         ranking = NULL, title = NULL, time_unit = NULL, pdf_figures = FALSE) {
  model <- model_of(object)
  page_options <- as_page_options(list(title = title, time_unit = time_unit), pdf_figures)
  path <- as_path(if (!missing(path)) path)
  check_evaluation(evaluation)
  problem <- if (!is.null(x)) known_problem(object, x, y, static)
  words <- list(unscored = "To measure it, give write_report() the data.", command = command_of(object))
  if (isFALSE(evaluation) && length(problem)) words$unscored <- "To measure it, leave out `evaluation`."
  if (isTRUE(evaluation) && length(problem)) {
    evaluation <- tryCatch(evaluation_of(object, problem), fsfc_error = function(condition) {
      caution("The report has no score. ", conditionMessage(condition))
      NULL
    })
    words$unscored <- "It could not be scored on this data; evaluate_fsfc() says why."
  }
  ask_python(
    "report",
    model = model, path = path, cohort = if (length(problem)) as_cohort(problem),
    evidence = if (is.list(evaluation)) evaluation$evidence, words = words,
    ranking = record_of(ranking), is_training = identical(problem$seen, "all"), page_options = page_options
  )
  invisible(path)
}

as_page_options <- function(texts, pdf_figures) {
  texts <- Filter(Negate(is.null), texts)
  for (name in names(texts)) {
    if (!is_text(texts[[name]])) refuse("`", name, "` must be one string.")
  }
  if (!isTRUE(pdf_figures) && !isFALSE(pdf_figures)) refuse("`pdf_figures` must be TRUE or FALSE.")
  c(texts, pdf_figures = pdf_figures)
}

record_of <- function(ranking) {
  if (!is.null(ranking) && is.null(attr(ranking, "record"))) {
    refuse("`ranking` must be a whole result of rank_features().")
  }
  attr(ranking, "record")
}

check_evaluation <- function(evaluation) {
  if (!isTRUE(evaluation) && !isFALSE(evaluation) && !inherits(evaluation, "fsfc_evaluation")) {
    refuse("`evaluation` must be TRUE, FALSE or a result of evaluate_fsfc().")
  }
}

# A call made by do.call() holds the data itself, which the page must not.
command_of <- function(fit) {
  if (is.null(fit[["call"]])) return("")
  call <- as.list(fit$call)
  if (is.function(call[[1]])) call[[1]] <- quote(fsfc)
  may_be_data <- names(call) %in% c("x", "y", "data", "static", value_arguments)
  is_code <- function(part) is.language(part) || (is.character(part) && length(part) <= 2)
  is_data <- may_be_data & !vapply(call, is_code, NA)
  call[is_data] <- lapply(names(call)[is_data], as.name)
  call$seed <- fit$seed
  paste(trimws(deparse(as.call(call), width.cutoff = 500)), collapse = " ")
}
