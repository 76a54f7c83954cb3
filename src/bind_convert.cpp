#include "bind_convert.h"

#include <convexis.h>

#include <algorithm>
#include <cstring>

#include "core/laws/custom.h"
#include "core/support/thread_pool.h"

namespace convexis {
namespace {

class RFunction final : public Record::Function {
 public:
  explicit RFunction(SEXP function) : function_(function) {}
  Record call(const std::vector<Record>& arguments) const override {
    const ThreadPool::Employment none(nullptr);
    Rcpp::Language call(function_);
    for (const Record& argument : arguments) call.push_back(to_r(argument));
    const Rcpp::RObject result = Rcpp::Rcpp_fast_eval(call, R_GlobalEnv);
    return from_r(result);
  }
  SEXP get() const { return function_; }

 private:
  Rcpp::Function function_;
};

// Lets R reach a Call for as long as that lasts, and no longer.
class Handle {
 public:
  explicit Handle(OpenCall call)
      : call_(call), pointer_(R_MakeExternalPtr(&call_, R_NilValue, R_NilValue)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { R_ClearExternalPtr(pointer_); }
  SEXP get() const { return pointer_; }

 private:
  OpenCall call_;
  Rcpp::RObject pointer_;
};

class RIntegrand final : public Integrand {
 public:
  RIntegrand(SEXP function, Index outputs, Division division)
      : function_(function), outputs_(outputs), division_(division) {}
  Index outputs() const override { return outputs_; }
  bool calls_host() const override { return true; }
  Division division() const override { return division_; }
  void evaluate(const MatrixView& x, const Call& call, MatrixSlot out) const override {
    const ThreadPool::Employment none(nullptr);
    const Handle handle({call, out});
    const Rcpp::NumericVector values = function_(to_r_matrix(x), seed_at(call, 0), handle.get());
    if (values.size() != out.size()) throw Error("The function returned the wrong shape.");
    out = Eigen::Map<const Matrix>(values.begin(), out.rows(), out.cols());
  }

 private:
  Rcpp::Function function_;
  Index outputs_;
  Division division_;
};

Division division_of(const Rcpp::List& fields) {
  const std::string name =
      fields.containsElementNamed("division") ? from_r(fields["division"]).text_or("") : "";
  if (name == "batches") return Division::kBatches;
  if (name == "points") return Division::kPoints;
  return name == "single" ? Division::kSingle : Division::kWhole;
}

void add_fields(SEXP list, Record& record) {
  const Rcpp::RObject names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(list); ++i) {
    const char* name = names.isNULL() ? "" : CHAR(STRING_ELT(names, i));
    if (name[0] == 0) {
      record.push(from_r(VECTOR_ELT(list, i)));
    } else {
      record.set(name, from_r(VECTOR_ELT(list, i)));
    }
  }
}

Record list_from_r(SEXP list) {
  Record record = Record::list();
  add_fields(list, record);
  const auto is_function = [](const Record& item) {
    return item.type() == Record::Type::kFunction;
  };
  if (record.has("family") &&
      std::any_of(record.items().begin(), record.items().end(), is_function)) {
    const Rcpp::Function callbacks = Rcpp::Environment::namespace_env("convexis")["law_callbacks"];
    const Rcpp::RObject extra = callbacks(list);
    add_fields(extra, record);
  }
  return record;
}

Rcpp::List list_to_r(const Record& record) {
  std::vector<std::size_t> kept;
  for (std::size_t i = 0; i < record.items().size(); ++i) {
    if (record.names()[i].rfind('.', 0) != 0) kept.push_back(i);
  }
  const auto size = static_cast<R_xlen_t>(kept.size());
  Rcpp::List list(size);
  Rcpp::CharacterVector names(size);
  for (R_xlen_t i = 0; i < size; ++i) {
    list[i] = to_r(record.items()[kept[i]]);
    names[i] = record.names()[kept[i]];
  }
  if (size > 0 && !record.names()[kept[0]].empty()) list.names() = names;
  return list;
}

}  // namespace

double seed_at(const Call& call, Index point) {
  const Index place = call.place + point;
  return host_seed(place == 0 ? call.key : child_key(~call.key, place));
}

Record from_r(SEXP value) {
  if (Rf_isFunction(value)) {
    return std::shared_ptr<const Record::Function>(std::make_shared<RFunction>(value));
  }
  if (TYPEOF(value) == VECSXP) return list_from_r(value);
  if (TYPEOF(value) == STRSXP && Rf_xlength(value) == 1) return CHAR(STRING_ELT(value, 0));
  if (!Rf_isNumeric(value)) return {};
  const Rcpp::NumericVector numbers(value);
  if (Rf_isMatrix(value)) {
    return Eigen::Map<const Matrix>(numbers.begin(), Rf_nrows(value), Rf_ncols(value));
  }
  return Eigen::Map<const Vector>(numbers.begin(), numbers.size());
}

Rcpp::NumericMatrix to_r_matrix(const MatrixView& x) {
  Rcpp::NumericMatrix out = Rcpp::no_init(static_cast<int>(x.rows()), static_cast<int>(x.cols()));
  Eigen::Map<Matrix>(out.begin(), x.rows(), x.cols()) = x;
  return out;
}

Rcpp::RObject to_r(const Record& record) {
  switch (record.type()) {
    case Record::Type::kVector: {
      const Matrix& numbers = record.matrix();
      return Rcpp::NumericVector(numbers.data(), numbers.data() + numbers.size());
    }
    case Record::Type::kMatrix:
      return to_r_matrix(record.matrix());
    case Record::Type::kText:
      return Rcpp::wrap(record.text());
    case Record::Type::kList:
      return list_to_r(record);
    case Record::Type::kFunction:
      return dynamic_cast<const RFunction&>(*record.function()).get();
    case Record::Type::kNull:
      break;
  }
  return R_NilValue;
}

IntegrandPtr integrand_from_r(SEXP integrand) {
  if (Rf_isNull(integrand)) return nullptr;
  const Rcpp::List fields(integrand);
  const auto outputs = static_cast<Index>(Rcpp::as<double>(fields["outputs"]));
  SEXP callable = fields["callable"];
  if (Rf_isFunction(callable))
    return std::make_shared<RIntegrand>(callable, outputs, division_of(fields));

  if (TYPEOF(callable) != EXTPTRSXP ||
      R_ExternalPtrTag(callable) != Rf_install("convexis_function")) {
    throw Error("A compiled function's pointer must come from convexis_pointer() in convexis.h.");
  }
  if (Rf_asInteger(R_ExternalPtrProtected(callable)) > CONVEXIS_ABI_VERSION) {
    throw Error("This function was compiled against a newer convexis. Update the package.");
  }
  const DL_FUNC address = R_ExternalPtrAddrFn(callable);
  if (address == nullptr) {
    throw Error(
        "A compiled function's pointer does not survive saving or a move to a worker. Give "
        "as_cpp_integrand() the source file or the function that returns the pointer.");
  }
  convexis_function function = nullptr;
  std::memcpy(&function, &address, sizeof(function));
  return compiled_integrand(function, outputs, from_r(fields["data"]).vector(),
                            division_of(fields));
}

Problem problem_from_r(const Rcpp::List& problem) {
  return {
      from_r(problem["fields"]), integrand_from_r(problem["first"]),
      integrand_from_r(problem["second"]),
      problem.containsElementNamed("gradient") ? integrand_from_r(problem["gradient"]) : nullptr};
}

}  // namespace convexis
