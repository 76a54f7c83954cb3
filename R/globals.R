# R saves a function with its local environments, but not with the global variables and attached
# packages that it uses. A fit keeps those too, for another session or a worker.

default_packages <- paste0(
  "package:", c("base", "stats", "graphics", "grDevices", "utils", "datasets", "methods")
)

# The global objects used by the functions within `x`, and by the functions that those use.
find_globals <- function(x) {
  globals <- list()
  visited <- list()
  visit <- function(value, depth = 0) {
    if (is_searchable_list(value, depth)) {
      for (item in value) if (is.recursive(item)) visit(item, depth + 1)
    } else if (is_user_function(value) && !any(vapply(visited, identical, NA, value))) {
      visited[[length(visited) + 1]] <<- value
      for (name in names_used(value)) {
        found <- look_up(name, environment(value))
        if (is.null(found) || (found$global && name %in% names(globals))) next
        if (found$global) globals[name] <<- list(found$value)
        visit(found$value, 4)
      }
    }
  }
  visit(x)
  globals
}

is_searchable_list <- function(x, depth) {
  is.list(x) && !is.data.frame(x) && depth < 8 && length(x) <= limits$components
}

is_user_function <- function(x) typeof(x) == "closure" && !isNamespace(topenv(environment(x)))

names_used <- function(fn) {
  used <- unique(c(all.names(body(fn)), unlist(lapply(formals(fn), all.names))))
  used[!used %in% c(names(formals(fn)), "", "...") & !startsWith(used, "..")]
}

# list(value, global), or NULL for a name that is unbound or in every R session.
look_up <- function(name, env) {
  global <- FALSE
  while (!identical(env, baseenv()) && !identical(env, emptyenv())) {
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
      nested <- vapply(value, is.recursive, NA)
      value[nested] <- lapply(value[nested], move)
    } else if (is_user_function(value)) {
      environment(value) <- copy(environment(value))
    }
    value
  }
  copy <- function(env) {
    if (identical(env, baseenv()) || identical(env, emptyenv())) return(env)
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
