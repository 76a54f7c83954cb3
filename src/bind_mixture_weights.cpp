#include <Rcpp.h>

#include <string>
#include <vector>

#include "core/solver/mixture_weights.h"

namespace {

using convexis::Matrix;
using convexis::MixtureIteration;
using convexis::Vector;

Eigen::Map<const Matrix> view(const Rcpp::NumericMatrix& a) {
  return {a.begin(), a.nrow(), a.ncol()};
}

Vector copy(const Rcpp::NumericVector& v) { return Eigen::Map<const Vector>(v.begin(), v.size()); }

Rcpp::NumericVector numbers(const Matrix& a) { return {a.data(), a.data() + a.size()}; }

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_mixture_weights(const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z,
                                const Rcpp::NumericMatrix& x, const Rcpp::List& settings) {
  convexis::MixtureOptions options;
  options.lower = copy(settings["lower"]);
  options.term_weights = copy(settings["term_weights"]);
  options.tolerance = settings["tol"];
  options.max_iterations = settings["max_iterations"];
  if (Rcpp::as<std::string>(settings["combine"]) == "max")
    options.combine = convexis::Combine::kMax;
  options.poll = [] { Rcpp::checkUserInterrupt(); };

  const auto solution = convexis::solve_mixture_weights(view(y), view(z), view(x), options);

  const auto column = [&solution](double MixtureIteration::*field) {
    std::vector<double> values;
    values.reserve(solution.iterations.size());
    for (const MixtureIteration& iteration : solution.iterations)
      values.push_back(iteration.*field);
    return values;
  };
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("alpha") = numbers(solution.alpha), Named("beta") = numbers(solution.beta),
      Named("objective") = solution.objective, Named("gap") = solution.gap,
      Named("status") = solution.status, Named("dual") = numbers(solution.dual),
      Named("iterations") =
          Rcpp::List::create(Named("objective") = column(&MixtureIteration::objective),
                             Named("gap") = column(&MixtureIteration::gap),
                             Named("barrier") = column(&MixtureIteration::barrier),
                             Named("step") = column(&MixtureIteration::step)));
}
