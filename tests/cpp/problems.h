// Small problems, built as the R layer would build them.
#pragma once

#include <functional>
#include <utility>

#include "core/laws/elliptical.h"
#include "core/problem/problem.h"

namespace convexis {

// An integrand from a function of one point, which is called either as R is or as compiled code is.
class PointFunction final : public Integrand {
 public:
  using Body = std::function<double(const Vector&)>;
  PointFunction(Body body, bool on_main) : body_(std::move(body)), on_main_(on_main) {}

  Index outputs() const override { return 1; }
  bool calls_host() const override { return on_main_; }
  void evaluate(const MatrixView& x, const Call& call, MatrixSlot out) const override {
    for (Index i = 0; i < x.rows(); ++i) {
      out(i, 0) = body_(x.row(i).transpose());
      if (call.pulse && !on_main_) call.pulse();
    }
  }

 private:
  Body body_;
  bool on_main_;
};

inline LawPtr normal_pair(double mean = 0) { return isotropic_law(Vector::Constant(2, mean), 1); }

// A question about a function of two standard normals; for a probability, whether it reaches 3.
inline Problem pair_problem(const char* kind, PointFunction::Body body, bool on_main = false) {
  Record fields = Record().set("kind", kind).set("dim", 2);
  if (std::string(kind) == "posterior") {
    fields.set("start", Matrix::Ones(1, 2));
  } else {
    fields.set("nominal", normal_pair()->describe()).set("threshold", 3).set("probability", 0.01);
  }
  return {fields, std::make_shared<PointFunction>(std::move(body), on_main), nullptr};
}

// Whether two records hold the same bits, counting NaN as equal to itself.
inline bool same_record(const Record& a, const Record& b) {
  if (a.type() != b.type() || a.names() != b.names()) return false;
  if (a.type() == Record::Type::kText) return a.text() == b.text();
  if (a.type() == Record::Type::kList) {
    return std::equal(a.items().begin(), a.items().end(), b.items().begin(), same_record);
  }
  const auto x = a.matrix().array();
  const auto y = b.matrix().array();
  return x.rows() == y.rows() && x.cols() == y.cols() && (x == y || (x.isNaN() && y.isNaN())).all();
}

}  // namespace convexis
