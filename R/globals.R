# R saves a function with its local environments, but not with the global variables and attached
# packages that it uses. A fit keeps those too, for another session or a worker.

default_packages <- paste0(
  "package:", c("base", "stats", "graphics", "grDevices", "utils", "datasets", "methods")
)

find_globals <- function(x) {
  found <- find_variables(x)
  found$values[found$global]
}

# The `values` of the variables used by the functions within `x`, and by the functions that those
# use, and which of them are `global`.
find_variables <- function(x) {
  values <- list()
  global <- logical()
  visited <- list()
  visit <- function(value, depth = 0) {
    if (is_searchable_list(value, depth)) {
      for (item in Filter(is.recursive, unclass(value))) visit(item, depth + 1)
    } else if (is_user_function(value) && !any(vapply(visited, identical, NA, value))) {
      visited[[length(visited) + 1]] <<- value
      for (name in names_used(value)) {
        found <- look_up(name, environment(value))
        if (is.null(found) || (found$global && name %in% names(values)[global])) next
        values <<- c(values, stats::setNames(list(found$value), name))
        global <<- c(global, found$global)
        visit(found$value, 4)
      }
    }
  }
  visit(x)
  list(values = values, global = global)
}

is_searchable_list <- function(x, depth) {
  typeof(x) == "list" && !is.data.frame(x) && !isS4(x) && depth < 8 &&
    length(x) <= limits$components
}

# This takes in a function that a package has wrapped round the user's, as Vectorize() does.
is_user_function <- function(x) typeof(x) == "closure" && !isNamespace(environment(x))

# Whether every session has the environment, or can load it.
is_shared <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv())
}

names_used <- function(fn) {
  used <- unique(c(all.names(body(fn)), unlist(lapply(formals(fn), all.names))))
  used[!used %in% c(names(formals(fn)), "", "...") & !startsWith(used, "..")]
}

# list(value, global), or NULL for a name that is unbound or in every R session.
look_up <- function(name, env) {
  global <- FALSE
  while (!is_shared(env)) {
    global <- global || identical(env, globalenv())
    if (exists(name, env, inherits = FALSE)) {
      if (global && any(attr(env, "name") == default_packages)) return(NULL)
      return(tryCatch(list(value = get(name, env), global = global), error = function(e) NULL))
    }
    env <- parent.env(env)
  }
  NULL
}

# `x` with its functions seeing the saved globals, if this session lacks or has changed any.
with_globals <- function(x, globals) {
  current <- function(name) {
    exists(name, globalenv()) && identical(get(name, globalenv()), globals[[name]])
  }
  if (all(vapply(names(globals), current, NA))) return(x)
  home <- new.env(parent = globalenv())
  originals <- list(globalenv())
  copies <- list(home)
  move <- function(value) {
    if (is_searchable_list(value, 0)) {
      items <- unclass(value)
      nested <- vapply(items, is.recursive, NA)
      items[nested] <- lapply(items[nested], move)
      value <- structure(items, class = oldClass(value))
    } else if (is_user_function(value)) {
      environment(value) <- copy(environment(value))
    }
    value
  }
  copy <- function(env) {
    if (is_shared(env)) return(env)
    known <- Position(function(original) identical(original, env), originals)
    if (!is.na(known)) return(copies[[known]])
    twin <- new.env(parent = copy(parent.env(env)))
    originals[[length(originals) + 1]] <<- env
    copies[[length(copies) + 1]] <<- twin
    for (name in ls(env, all.names = TRUE)) forward(name, env, twin, move)
    twin
  }
  list2env(lapply(globals, move), home)
  move(x)
}

# A variable of a copied environment still reads and writes the original, as `<<-` expects.
forward <- function(name, env, twin, move) {
  if (name == "...") return(assign(name, env[[name]], twin))
  makeActiveBinding(name, function(value) {
    if (!missing(value)) return(assign(name, value, env))
    value <- get(name, env)
    if (is.recursive(value)) move(value) else value
  }, twin)
}
