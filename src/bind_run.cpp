#include "bind_convert.h"
#include "core/adapt/methods.h"
#include "core/run/run.h"

using namespace convexis;

namespace {

// A library's own message means nothing to the user by itself.
Rcpp::RObject internal_failure(const std::exception& error) {
  const std::string lead =
      "A computation within convexis failed, perhaps on a number near the limits of a double. "
      "Try rescaling the problem. The cause was: ";
  return to_r(Record().set("message", lead + error.what()));
}

// The core's errors are returned, not thrown, so that R can attach the work done so far.
template <class Work>
Rcpp::RObject failure_of(Work work) {
  try {
    work();
  } catch (const PointError& error) {
    return to_r(Record().set("message", error.what()).set("point", error.point()));
  } catch (const Error& error) {
    return to_r(Record().set("message", error.what()));
  } catch (const std::bad_alloc&) {
    return to_r(Record().set("message", "There is not enough memory for this run."));
  } catch (const std::logic_error& error) {
    return internal_failure(error);
  } catch (const std::runtime_error& error) {
    return internal_failure(error);
  }
  return R_NilValue;
}

// Unlike Rcpp's check, this lets R signal the interrupt, or a time limit, in the ordinary way.
void check_interrupt() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

}  // namespace

// The run outlives core_execute(), so that its result can be had after an R error or interrupt.
// [[Rcpp::export(rng = false)]]
SEXP core_start(const Rcpp::List& problem, const Rcpp::List& settings, const Rcpp::List& method,
                SEXP state, const Rcpp::List& callbacks) {
  const Record given = from_r(callbacks);
  Host host;
  host.poll = [progress = given["progress"]](double evaluations) {
    check_interrupt();
    if (!progress.is_null()) progress.call({evaluations});
  };
  if (given.has("checkpoint")) {
    host.checkpoint = [write = given["checkpoint"]](const Record& result) { write.call({result}); };
    host.checkpoint_seconds = given["checkpoint_seconds"].number();
  }
  const Record& rows = given["rows"];
  host.remote = {given["remote"]["start"],
                 given["remote"]["next_blocks"],
                 {rows["room"], rows["send"], rows["receive"], rows["is_eager"].flag()}};
  return Rcpp::XPtr<Run>(new Run(problem_from_r(problem), from_r(settings),
                                 method_maker(from_r(method)), from_r(state), std::move(host)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_execute(SEXP run) {
  return failure_of([&] { Rcpp::XPtr<Run>(run)->execute(); });
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_result(SEXP run) { return to_r(Rcpp::XPtr<Run>(run)->result()); }

// [[Rcpp::export(rng = false)]]
void core_shelve(SEXP run, const Rcpp::List& results) {
  Rcpp::XPtr<Run>(run)->shelve(from_r(results));
}

// Ends the run's threads now, without waiting for the garbage collector.
// [[Rcpp::export(rng = false)]]
void core_release(SEXP run) { Rcpp::XPtr<Run>(run).release(); }

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_run_blocks(const Rcpp::List& problem, const Rcpp::List& stage,
                              const Rcpp::NumericVector& range, const Rcpp::Function& emit) {
  return failure_of([&] {
    const Record saved = from_r(stage);
    run_remote_blocks(
        problem_from_r(problem), Stage::load(saved), static_cast<Index>(range[0]),
        static_cast<Index>(range[1]), [&](const Record& result) { emit(to_r(result)); },
        saved["is_logged"].flag());
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_run_pieces(const Rcpp::List& problem, const Rcpp::List& pieces,
                              const Rcpp::Function& emit) {
  return failure_of([&] {
    const Problem own = problem_from_r(problem);
    const Record all = from_r(pieces);
    for (const Record& piece : all.items())
      evaluate_piece(own, piece, [&](const Record& result) { emit(to_r(result)); });
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_evaluate(const Rcpp::List& integrand, const Rcpp::NumericMatrix& x) {
  Matrix out;
  const Rcpp::RObject failure = failure_of([&] {
    const IntegrandPtr function = integrand_from_r(integrand);
    out.resize(x.nrow(), function->outputs());
    function->evaluate(Eigen::Map<const Matrix>(x.begin(), x.nrow(), x.ncol()),
                       {0, check_interrupt}, out);
  });
  return failure.isNULL() ? Rcpp::RObject(to_r_matrix(out)) : failure;
}

// `handle` is the third argument of an R function that the core has called. NULL excuses nothing.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_excusable(SEXP handle) {
  const auto* open = static_cast<const OpenCall*>(R_ExternalPtrAddr(handle));
  return to_r(open != nullptr && open->call.excusable ? Record(open->call.excusable()) : Record());
}

// A seed for each point of the call.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_seeds(SEXP handle) {
  const auto* open = static_cast<const OpenCall*>(R_ExternalPtrAddr(handle));
  Vector seeds(open != nullptr ? open->out.rows() : 0);
  for (Index i = 0; i < seeds.size(); ++i) seeds[i] = seed_at(open->call, i);
  return to_r(seeds);
}

// Hands over the values at the first points of a call that is being stopped.
// [[Rcpp::export(rng = false)]]
void core_keep(SEXP handle, const Rcpp::NumericMatrix& values) {
  const auto* open = static_cast<const OpenCall*>(R_ExternalPtrAddr(handle));
  if (open == nullptr || !open->call.finished) return;
  if (values.nrow() > open->out.rows() || values.ncol() != open->out.cols()) return;
  open->out.topRows(values.nrow()) =
      Eigen::Map<const Matrix>(values.begin(), values.nrow(), values.ncol());
  open->call.finished(values.nrow());
}
