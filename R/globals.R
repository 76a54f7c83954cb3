# R saves a function with its local environments, but not with the global variables and attached
# packages that it uses. A fit keeps those too, for another session or a worker.

default_packages <- paste0(
  "package:", c("base", "stats", "graphics", "grDevices", "utils", "datasets", "methods")
)

# What a job must keep for the code within `x`: its `globals`; the names of those that it updates,
# `updated`; and the `packages` that hold methods for its objects.
find_globals <- function(x) {
  found <- find_variables(x)
  list(
    globals = found$values[found$global], updated = found$updated,
    packages = packages_for(found$classes)
  )
}

# The `values` of the variables used by the code within `x`, and by the functions that those use;
# which of them are `global`; the names that are `updated`; and the `classes` of the objects met.
find_variables <- function(x) {
  values <- visited <- list()
  global <- logical()
  updated <- classes <- character()
  keep <- function(names, env) {
    for (name in names) {
      found <- look_up(name, env, except = names(values)[global])
      if (is.null(found)) next
      values <<- c(values, stats::setNames(list(found$value), name))
      global <<- c(global, found$global)
      visit(found$value, 4)
    }
  }
  is_new <- function(value) {
    new <- !any(vapply(visited, identical, NA, value))
    if (new) visited[[length(visited) + 1]] <<- value
    new
  }
  visit <- function(value, depth = 0) {
    if (!all(oldClass(value) %in% classes)) {
      classes <<- union(classes, class(value))
      keep(methods_for(value), globalenv())
    }
    if (is_user_code(value)) {
      if (!is_new(value)) return()
      code <- read_code(value)
      env <- environment(value) %||% globalenv()
      updated <<- union(updated, code$updated)
      keep(c(not_from_base(code$names, env), names_quoted(code, env), s4_names(code$names)), env)
    } else if (depth < 8 && (typeof(value) != "environment" || is_new(value))) {
      for (item in Filter(is_worth_visit, contents_of(value))) visit(item, depth + 1)
    }
  }
  visit(x)
  list(values = values, global = global, updated = updated, classes = classes)
}

# Where a value may hold code: a list's items, an S4 object's slots, or the functions in an
# environment, as in an R6 object.
contents_of <- function(x) {
  if (typeof(x) == "S4") return(attributes(x))
  if (typeof(x) == "environment") return(if (environmentName(x) == "") methods_of(x))
  is_plain <- typeof(x) == "list" && !is.data.frame(x) && !isS4(x)
  if (is_plain && length(x) <= limits$components) unclass(x)
}

is_worth_visit <- function(x) is.recursive(x) || is.object(x) || is.name(x)

is_user_code <- function(x) is_user_function(x) || is.language(x)

methods_of <- function(env) {
  if (length(env) > limits$components) return(list())
  names <- ls(env, all.names = TRUE, sorted = TRUE)
  names <- names[names != "..." & !vapply(names, bindingIsActive, NA, env)]
  Filter(is_user_function, lapply(names, function(name) attempt(env[[name]])))
}

# What the code names in strings: functions, as in do.call("helper", ...); variables, if it calls
# get(); and the methods of a generic or a class.
names_quoted <- function(code, env) {
  strings <- code$strings
  if (length(strings) == 0) return(NULL)
  found <- vapply(strings, exists, NA, envir = env, mode = if (code$fetches) "any" else "function")
  c(strings[found], global_methods(c(strings, if (code$dispatches) "default")))
}

# Most names in any code are base R's, and are quicker to rule out together than one by one.
not_from_base <- function(names, env) {
  own <- mget(unique(names), baseenv(), ifnotfound = list(NULL))
  own <- own[vapply(own, is.function, NA)]
  seen <- tryCatch(mget(names(own), env, inherits = TRUE), error = function(e) NULL)
  if (identical(seen, own)) names[!names %in% names(own)] else names
}

methods_for <- function(object) c(global_methods(class(object)), if (isS4(object)) s4_names())

# The S3 methods for these classes that were defined at the prompt.
global_methods <- function(classes) {
  names <- grep(".", ls(globalenv()), fixed = TRUE, value = TRUE)
  Filter(function(name) {
    any(endsWith(name, paste0(".", classes))) && is.function(globalenv()[[name]])
  }, names)
}

# The S4 classes and tables of methods that were defined at the prompt. They refer to each other, so
# all go if any does: for code, if it names one of their generics or new().
s4_names <- function(used = "new") {
  names <- grep("^[.]__[CT]__", names(globalenv()), value = TRUE)
  if (any(used %in% c("new", sub("^[.]__T__(.*):[^:]*$", "\\1", names)))) sort(names)
}

# Without mgcv, say, predict() would take its model for a glm. Classes that R itself or this package
# has methods for need nothing more.
packages_for <- function(classes) {
  served <- function(package) .getNamespaceInfo(asNamespace(package), "S3methods")[, 2]
  classes <- setdiff(classes, c(unlist(served("stats")), unlist(served("convexis"))))
  if (length(classes) == 0) return(NULL)
  Filter(function(package) any(classes %in% served(package)), setdiff(loadedNamespaces(), "base"))
}

# This takes in a function that a package has wrapped round the user's, as Vectorize() does.
is_user_function <- function(x) typeof(x) == "closure" && !isNamespace(environment(x))

# Whether every session has the environment, or can load it.
is_shared <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv())
}

# list(value, global), or NULL for a name that is unbound, in every R session, or a global among
# those in `except`.
look_up <- function(name, env, except = NULL) {
  global <- FALSE
  while (!is_shared(env)) {
    global <- global || identical(env, globalenv())
    if (exists(name, env, inherits = FALSE)) {
      if (global && any(attr(env, "name") == default_packages, name == except)) return(NULL)
      return(tryCatch(list(value = get(name, env), global = global), error = function(e) NULL))
    }
    env <- parent.env(env)
  }
  NULL
}
