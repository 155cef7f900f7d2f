# The `...` that a generic forces on its methods. An ignored `s = 0.1` would pass for an answer to another
# question, so each method refuses what it does not take.

# `given` comes from dots_names(), and `page` is the method's help page.
refuse_extras <- function(method, given, taken = NULL, page = paste0(method, ".fsfc")) {
  extras <- setdiff(given, taken)
  if (!all(nzchar(extras))) refuse(method, "() takes no further unnamed argument here. See ?", page, ".")
  if (length(extras)) refuse(method, "() has no argument ", quoted(extras), " here. See ?", page, ".")
}

# Nothing is evaluated, and an argument without a name has "".
dots_names <- function(...) {
  given <- as.list(substitute(list(...)))[-1]
  if (is.null(names(given))) character(length(given)) else names(given)
}

# When R prints a list, it hands these on to the print() method of each element.
print_arguments <- c(
  "digits", "quote", "na.print", "print.gap", "right", "max", "width", "useSource", "row.names"
)

# Gives the significant digits to print.
print_digits <- function(default, page, ...) {
  refuse_extras("print", dots_names(...), print_arguments, page)
  digits <- c(list(...)[["digits"]], default)[1]
  if (!is.numeric(digits) || !digits %in% 1:22) refuse("`digits` must be a whole number from 1 to 22.")
  as.integer(digits)
}

# Calls a printing or plotting function with our defaults, which the user's arguments override.
with_defaults <- function(action, defaults, ...) {
  do.call(action, utils::modifyList(defaults, list(...)))
}

# A plotting function ignores these without a word. Only par() sets them.
layout_parameters <- c(
  "ask", "fig", "fin", "lheight", "mai", "mar", "mex", "mfcol", "mfg", "mfrow", "new", "oma", "omd", "omi",
  "pin", "plt", "ps", "pty", "usr", "xlog", "ylbias", "ylog"
)

# `plotters` are the functions that the arguments go on to.
refuse_non_graphical <- function(given, plotters, page) {
  parameters <- setdiff(names(graphics::par(no.readonly = TRUE)), layout_parameters)
  arguments <- unlist(lapply(plotters, function(plotter) names(formals(plotter))))
  refuse_extras("plot", given, c(parameters, arguments), page)
}
