# Giving saved code the globals that R/globals.R found, without touching the session's own.

# `x` with its code seeing the job's globals, if this session lacks or has changed any. A variable
# that the code updates, such as a counter, stays the session's own if there is one.
with_globals <- function(x, job) {
  for (package in job$packages) requireNamespace(package, quietly = TRUE)
  globals <- job$globals[!names(job$globals) %in% intersect(job$updated, names(globalenv()))]
  current <- function(name) {
    exists(name, globalenv()) && identical(get(name, globalenv()), globals[[name]])
  }
  if (all(vapply(names(globals), current, NA))) return(x)
  home <- new.env(parent = globalenv())
  originals <- list(globalenv())
  copies <- list(home)
  move <- function(value) {
    if (is_user_function(value) || (is.call(value) && !is.null(environment(value)))) {
      environment(value) <- copy(environment(value))
    } else if (length(items <- contents_of(value))) {
      if (typeof(value) == "environment") return(copy(value))
      nested <- vapply(items, is.recursive, NA) | vapply(items, isS4, NA)
      items[nested] <- lapply(items[nested], move)
      value <- with_contents(value, items, nested)
    }
    value
  }
  copy <- function(env) {
    if (is_shared(env)) return(env)
    known <- Position(function(original) identical(original, env), originals)
    if (!is.na(known)) return(copies[[known]])
    twin <- new.env(parent = copy(parent.env(env)))
    oldClass(twin) <- oldClass(env)
    originals[[length(originals) + 1]] <<- env
    copies[[length(copies) + 1]] <<- twin
    for (name in ls(env, all.names = TRUE)) forward(name, env, twin, move)
    twin
  }
  is_s4 <- startsWith(names(globals), ".__")
  list2env(lapply(globals[!is_s4], move), home)
  define_s4(globals[is_s4 & !names(globals) %in% names(globalenv())], move, home)
  move(x)
}

# A list or an S4 object with these `items`, of which only the `changed` ones are new.
with_contents <- function(x, items, changed) {
  if (!isS4(x)) return(structure(items, class = oldClass(x)))
  for (name in names(items)[changed]) attr(x, name) <- items[[name]]
  x
}

# S4 dispatch goes through tables that the whole session shares, so a class or method that the
# session has defined for itself stays as it is. The others are loaded as a package's would be.
define_s4 <- function(definitions, move, home) {
  if (length(definitions) == 0) return()
  list2env(envir = home, lapply(definitions, function(one) {
    if (isS4(one)) move(one) else list2env(lapply(as.list(one), move))
  }))
  methods::cacheMetaData(home, searchWhere = home)
}

# A variable of a copied environment still reads and writes the original, as `<<-` expects.
forward <- function(name, env, twin, move) {
  if (name == "...") return(assign(name, env[[name]], twin))
  last <- moved <- NULL
  makeActiveBinding(name, function(value) {
    if (!missing(value)) return(assign(name, value, env))
    value <- get(name, env)
    if (!is.recursive(value)) return(value)
    if (!identical(value, last)) {
      moved <<- move(value)
      last <<- value
    }
    moved
  }, twin)
}
