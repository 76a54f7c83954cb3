#' The default method, and no adaptation at all
#'
#' `adapt_auto()` needs no tuning. `adapt_none()` draws from `proposal` as it is. With no `proposal`
#' it draws from the nominal law, or uniformly from a finite box, which is plain Monte Carlo.
#'
#' @section How the default works:
#' 1. It maps the nominal law, the box or the bounds to coordinates near a standard normal. For a
#'    posterior it first finds the mode and whitens by the curvature there.
#' 2. It looks for every region that matters: with ever wider draws, with a search for modes that
#'    covers a finite box whole, and with a search for the most likely points of a rare event. Each
#'    search goes on from what it finds until nothing new appears, and a larger `n` makes it more
#'    patient. A hit that nothing explains is followed to its region, a curved ridge to its ends,
#'    and a funnel down its neck. A rare event in many dimensions is reached through a ladder of
#'    easier ones, if its most likely points do not explain it. [ais_regions()] lists what was
#'    found.
#' 3. Over growing stages it fits a normal mixture to the weighted draws, after a map that
#'    straightens a curved, skewed or long-tailed target. It refines that map by the target's own
#'    values where that pays. It adds heavy-tailed and stretched copies, and a tilt within the
#'    nominal law's own family. For an event it adds plain shifts, normal laws cut off at each flat
#'    face, laws for faces that are flat in the inputs, and a product of marginals that alike inputs
#'    share. It also surveys the event's edge, and adds laws that end just there: within the flat
#'    faces of a corner, or beyond a smooth edge in up to 20 dimensions. It weighs them all with
#'    [mixture_weights()], and drops those that earn nothing.
#' 4. It fixes the proposal once new draws confirm the fit: usually after 10% to 30% of the budget,
#'    or up to two thirds if the target is hard to find. If the mass has led to where numbers
#'    overflow or run out of digits, a few evaluations measure how much lies beyond. On a smooth
#'    problem, short pilots decide whether one plain law, reflected pairs of points or a lattice
#'    would do better.
#' 5. The estimate uses fresh, stratified Sobol points alone, with the components as control
#'    variates. In up to about five dimensions it may use shifted lattices under a wide law instead,
#'    which give a smooth function many more digits, though fewer effective draws. The error comes
#'    from the scatter of about 16 independent randomisations, and has fewer degrees of freedom if
#'    they are heavy-tailed. The last few percent of the budget may go unused.
#'
#' Each failure mode of a system, and each of a few levels along a curve, gets steps 2 to 4 to
#' itself. The estimates all come from one mixture of their proposals.
#'
#' A hierarchical posterior gets other coordinates in step 1. Only its few scale parameters are left
#' to steps 3 to 5, and the latent ones come from a law that depends on them: see [ais_model()].
#'
#' With a few thousand evaluations it leans on the function's values more than on the weights of its
#' draws: the searches come first, and the straightening map is fitted to the log density by least
#' squares. If two calls at one point differ, as a simulator's do, the searches allow for the noise.
#'
#' Under a nominal law and on a budget of up to a few thousand, it keeps to the ball in standard
#' normal space beyond which that law has 1e-4 of the probability found so far. Until there is a hit
#' it takes that probability for 3e-6, and then for less and less. For a mean or a shortfall the
#' ball also stays 2 sd ahead of where their mass lies, and is lifted if that reaches its rim. The
#' searches for a mean's peaks and far tails may leave it. The ball grows with the budget, and is
#' gone at `n = 15000`.
#'
#' With several outputs it minimises the sum of their squared relative errors. Each part of a
#' `proposal`, and the mode that each row of `start` leads to, keeps a share of the draws to the
#' end. With a tolerance or a time limit it starts on a small budget, and fits afresh on a larger
#' one only if that is needed. `vignette("accuracy", package = "convexis")` gives its measured
#' errors and its limits.
#'
#' @section The surrogate:
#' On a small budget it first fits a Gaussian process to the function: up to about `n = 9000` for a
#' probability or a quantile, 900 for a mean or an integral over a finite box, and 350 for a
#' posterior with one mode and no `f`. The problem must be continuous, with at most 15 dimensions
#' and 6 outputs. Control variates, scenarios and independent points rule it out.
#'
#' 1. Batches of 4 to 16 points go where they most lessen the doubt in the answer, which is greater
#'    where the function has proved rough. Others go up any other hill of the score, up the slope
#'    from a value that stands far above its forecast, and into the gaps between earlier points.
#'    None lies so far out that too little probability is left there to matter. This takes 70% of
#'    the first 400 evaluations for a score, or otherwise half to 70%, and an eighth of any more.
#' 2. Steps 2 to 4 above run on the surrogate, which costs no evaluation.
#' 3. Each replicate draws about a thousand candidates, and evaluates the function at a few, picked
#'    with known chances. Their differences from the surrogate correct its mean over all. So the
#'    estimate is unbiased whatever the surrogate says, and the error bar includes its mistakes.
#'
#' If it forecasts poorly, or the score shows a narrow peak or a hidden failure mode, the run goes
#' on without it, and draws around the hits that the training met. For a score, that would do no
#' better below about 800 evaluations, so there the run keeps it and warns. A score that takes few
#' values has no surrogate. It adds 0.05 to 0.5 s to a run, which `ais_control(surrogate = FALSE)`
#' saves.
#'
#' With a surrogate, a `rel_tol` of 0.1 begins with a budget of 150 to 300, and a tighter one with
#' more in proportion. That grows if the surrogate needs it, and is all that the search for other
#' regions gets. Without one, and for a posterior, a run spends 10,000 or so before it may stop.
#'
#' @return A method, for an estimator's `method` argument.
#' @family methods
#' @references
#' Au, S. K. and Beck, J. L. (2001). First excursion probabilities for linear systems by very
#' efficient importance sampling. *Probabilistic Engineering Mechanics* 16(3), 193-207.
#'
#' Bornkamp, B. (2011). Approximating probability densities by iterated Laplace approximations.
#' *Journal of Computational and Graphical Statistics* 20(3), 656-669.
#'
#' Botev, Z. I. (2017). The normal law under linear restrictions: simulation and estimation via
#' minimax tilting. *Journal of the Royal Statistical Society B* 79(1), 125-148.
#'
#' Dubourg, V., Sudret, B. and Deheeger, F. (2013). Metamodel-based importance sampling for
#' structural reliability analysis. *Probabilistic Engineering Mechanics* 33, 47-57.
#'
#' He, H. Y. and Owen, A. B. (2014). Optimal mixture weights in multiple importance sampling.
#' arXiv:1411.3954.
#' @examples
#' payoff <- function(x) pmax(exp(x[, 1]) - 10, 0)
#' ais_expectation(payoff, law_normal(), seed = 1)
#' ais_expectation(payoff, law_normal(), method = adapt_none(), seed = 1)
#' ais_expectation(payoff, law_normal(), proposal = law_normal(3), method = adapt_none(), seed = 1)
#' @export
adapt_auto <- function() new_method("auto", "the default method")

#' @rdname adapt_auto
#' @export
adapt_none <- function() new_method("none", "a fixed proposal")

# `name` picks the method in the core, which reads the other fields. `label` is for people.
new_method <- function(name, label, ...) {
  structure(list(name = name, label = label, ...), class = "ais_method")
}

as_method <- function(method) {
  if (is.function(method)) method <- tryCatch(method(), error = function(e) method)
  if (!inherits(method, "ais_method")) {
    refuse("method", "a method such as adapt_auto() or adapt_none()", method)
  }
  method
}

#' @export
print.ais_method <- function(x, ...) {
  writeLines(paste("<method>", x$label))
  invisible(x)
}
