#' Read a MEDS data set
#'
#' Reads a data set in the Medical Event Data Standard, with one of its tasks, as the arguments of [fsfc()].
#'
#' @param path The folder that holds `data` and `metadata`.
#' @param task A folder or file of labels.
#' @param split The data set's own splits to keep, such as `c("train", "tuning")`. By default all are kept.
#' @return A list, which `do.call(fsfc, ...)` and [rank_features()] take. `x` is a long data frame of the
#'   dated rows. `static` has a row for each prediction time, with the label, the age and the static codes.
#'   `y` names the label, `family` suits its kind, and `descriptions` says what the codes mean. The other
#'   elements name the columns. To predict, give `x` and `static` to [predict.fsfc()].
#' @examples
#' \dontrun{
#' train <- read_meds("dataset", "tasks/mortality", split = c("train", "tuning"))
#' fit <- do.call(fsfc, c(train, since = -365, seed = 0))
#' test <- read_meds("dataset", "tasks/mortality", split = "held_out")
#' evaluate_fsfc(fit, test$x, test$y, test$static)
#' }
#' @export
read_meds <- function(path, task, split = NULL) {
  if (missing(task)) refuse("Name the folder of a task's labels as `task`.")
  reply <- ask_python("meds", path = as_path(path), labels = as_path(task), split = split)
  found <- c(
    list(x = from_table(reply$events), y = reply$target, static = from_table(reply$rows)),
    reply$roles,
    list(family = reply$outcome, descriptions = stats::setNames(reply$descriptions, reply$described))
  )
  Filter(length, found)
}

# Index times that are given as values become a column of `static`, with a row for each.
with_index_times <- function(problem) {
  times <- problem$roles$index_time
  if (is.null(times) || (is_text(times) && is.null(names(times)))) return(problem)
  if (length(times) == 1 && is.null(names(times))) {
    problem$roles$index_time <- if (inherits(times, "POSIXt")) format(times, tz = "UTC") else format(times)
    return(problem)
  }
  problem$static <- rows_for_times(times, problem$static, problem$roles$subject)
  problem$static[[index_column]] <- unname(times)
  problem$roles$index_time <- index_column
  problem
}

index_column <- "index_time"

rows_for_times <- function(times, static, subject) {
  if (is.character(static)) refuse("With index times as values, give `static` as a data frame.")
  if (is.null(names(times))) {
    if (NROW(static) == length(times)) return(static)
    refuse("Name the index times by subject, or put them in a column of `static` and name that column.")
  }
  if (is.data.frame(static) && identical(id_texts(subjects_of(static, subject)), id_texts(names(times)))) {
    return(static)
  }
  if (is.data.frame(static) && anyDuplicated(subjects_of(static, subject))) {
    refuse("The names of `index_time` are not the subjects of `static` in order. Make it a column there.")
  }
  join_static(stats::setNames(data.frame(id_texts(names(times))), subject), static, subject)
}
