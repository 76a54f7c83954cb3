#include "core/laws/space.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/laws/latent_space.h"
#include "core/laws/product_space.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

Record describe_space(const char* type, const LawPtr& nominal) {
  return Record().set("type", type).set("nominal", nominal ? nominal->describe() : Record());
}

// A point that has overflowed is left out.
void exclude_overflow(const MatrixView& x, VectorSlot log_base) {
  if (std::isfinite(x.sum()) && !std::isnan(log_base.sum())) return;
  for (Index i = 0; i < x.rows(); ++i) {
    if (!x.row(i).allFinite() || std::isnan(log_base[i])) log_base[i] = -kInf;
  }
}

void exclude_outside(const Box& box, const MatrixView& x, VectorSlot log_base) {
  for (Index j = 0; j < box.lower.size(); ++j) {
    if (box.lower[j] == -kInf && box.upper[j] == kInf) continue;
    log_base = (x.col(j).array() > box.lower[j] && x.col(j).array() < box.upper[j])
                   .select(log_base, -kInf);
  }
}

class NativeSpace final : public Space {
 public:
  NativeSpace(LawPtr nominal, Box box) : Space(std::move(nominal)), box_(std::move(box)) {}
  Index dim() const override { return box_.lower.size(); }
  Index latent_dim() const override { return dim(); }
  void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const override {
    if (x.data() != u.data()) x = u;
    if (nominal()) {
      nominal()->log_density(x, log_base);
    } else {
      log_base.setZero();
    }
    exclude_outside(box_, x, log_base);
    exclude_overflow(x, log_base);
  }
  bool invert(const MatrixView& x, MatrixSlot u) const override {
    u = x;
    return true;
  }
  Record describe() const override {
    return describe_space("native", nominal()).set("lower", box_.lower).set("upper", box_.upper);
  }
  bool is_native() const override { return true; }

 private:
  Box box_;
};

class StandardSpace final : public Space {
 public:
  explicit StandardSpace(LawPtr nominal) : Space(std::move(nominal)) {}
  Index dim() const override { return nominal()->dim(); }
  Index latent_dim() const override { return nominal()->latent_dim(); }
  void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const override {
    const Vector origin = Vector::Zero(u.cols());
    kernels().squared_distance(kernel_input(u), origin.data(), nullptr, log_base.data());
    log_base = (log_base.array() + static_cast<double>(u.cols()) * kLogTwoPi) * -0.5;
    nominal()->transport(u, x, log_base);
    // A draw too large for a double keeps its probability, at the largest one.
    if (!std::isfinite(x.sum()))
      x = x.unaryExpr([](double v) { return std::clamp(v, -kHuge, kHuge); });
    exclude_overflow(x, log_base);
  }
  bool invert(const MatrixView& x, MatrixSlot u) const override {
    return nominal()->standardise(x, u);
  }
  Record describe() const override { return describe_space("standard", nominal()); }
};

class UnconstrainedSpace final : public Space {
 public:
  UnconstrainedSpace(LawPtr nominal, Box box, Vector centre, Matrix factor, Box limits)
      : Space(std::move(nominal)),
        box_(std::move(box)),
        limits_(std::move(limits)),
        centre_(std::move(centre)),
        factor_(std::move(factor)),
        transposed_(factor_.transpose()),
        log_volume_(is_diagonal() ? log_of(factor_.col(0).cwiseAbs()).sum()
                                  : log_determinant(factor_)) {}
  Index dim() const override { return centre_.size(); }
  Index latent_dim() const override { return dim(); }

  void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const override {
    if (is_diagonal()) {
      x = u * factor_.col(0).asDiagonal();
    } else {
      x.setZero();
      kernels().add_product(kernel_input(u), kernel_input(transposed_), kernel_output(x));
    }
    log_base.setConstant(log_volume_);
    for (Index j = 0; j < dim(); ++j) {
      x.col(j).array() += centre_[j];
      constrain(box_.lower[j], box_.upper[j], x.col(j), log_base);
    }
    if (nominal()) log_base += nominal()->log_density_of(x);
    exclude_outside(limits_, x, log_base);
    exclude_overflow(x, log_base);
  }

  bool invert(const MatrixView& x, MatrixSlot u) const override {
    for (Index j = 0; j < dim(); ++j) {
      u.col(j) = x.col(j).unaryExpr(
          [&](double value) { return release(box_.lower[j], box_.upper[j], value) - centre_[j]; });
    }
    u = is_diagonal() ? Matrix(u * factor_.col(0).cwiseInverse().asDiagonal())
                      : product(u, convexis::invert(transposed_));
    return true;
  }

  Record describe() const override {
    Record record = describe_space("unconstrained", nominal());
    if (limits_.lower.size() > 0) record.set("least", limits_.lower).set("most", limits_.upper);
    return record.set("lower", box_.lower)
        .set("upper", box_.upper)
        .set("centre", centre_)
        .set("factor", factor_);
  }

 private:
  bool is_diagonal() const { return factor_.cols() == 1; }

  static void constrain(double lower, double upper, VectorSlot v, VectorSlot log_base) {
    if (lower > -kInf && upper < kInf) {
      log_base.array() += std::log(upper - lower) - (v.array().square() + kLogTwoPi) / 2;
      probit_to_interval(v, lower, upper, v);
    } else if (lower > -kInf) {
      log_base += v;
      v = (lower + exp_of(v).array()).max(just_inside(lower, upper));
    } else if (upper < kInf) {
      log_base += v;
      v = (upper - exp_of(v).array()).min(just_inside(upper, lower));
    }
  }

  static double release(double lower, double upper, double x) {
    if (lower > -kInf && upper < kInf) {
      if (!(x > lower && x < upper)) return kNaN;
      const double z =
          normal_upper_quantile(std::log(std::min(x - lower, upper - x) / (upper - lower)));
      return x - lower < upper - x ? -z : z;
    }
    return lower > -kInf ? std::log(x - lower) : upper < kInf ? std::log(upper - x) : x;
  }

  Box box_;
  Box limits_;
  Vector centre_;
  Matrix factor_;
  Matrix transposed_;
  double log_volume_;
};

// A uniform input rounds onto its bound at a depth of about 8. Beyond the first of these, a point
// is blurred if moving it out by the second leaves some input as it was.
constexpr double kSharpDepth = 7;
constexpr double kFurtherOut = 1.02;
// A nominal log density below this would swamp the rest of a sum, and leave a weight of exactly 1
// where there is none. The Jacobian is left out there.
constexpr double kSwampingLog = -1e10;

class Mapped final : public Law {
 public:
  Mapped(LawPtr base, SpacePtr space) : base_(std::move(base)), space_(std::move(space)) {
    if (base_->dim() != space_->latent_dim()) throw Error("A fitted proposal is damaged.");
  }
  Index dim() const override { return space_->dim(); }
  void draw(Source& source, MatrixSlot x) const override {
    const Matrix u = base_->sample(source, x.rows());
    Matrix w(x.rows(), space_->passive_dim());
    source.normal(w);
    Vector unused(x.rows());
    space_->map_with(u, std::move(w), x, unused);
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    Matrix u(x.rows(), space_->latent_dim());
    if (!space_->invert(x, u)) {
      throw Error(
          "This fitted proposal has no density: its nominal law is discrete, singular, a mixture, "
          "a multivariate t or a t copula. It can still be drawn from.");
    }
    Matrix again(x.rows(), dim());
    Vector log_base(x.rows());
    space_->map_with(u, space_->passive_of(x, u), again, log_base);
    out = base_->log_density_of(u);
    const Vector log_nominal =
        space_->nominal() ? space_->nominal()->log_density_of(x) : Vector::Zero(x.rows());
    for (Index i = 0; i < x.rows(); ++i) {
      if (log_nominal[i] > kSwampingLog || log_nominal[i] == -kInf)
        out[i] = out[i] - log_base[i] + log_nominal[i];
    }
    out = out.unaryExpr([](double value) { return std::isfinite(value) ? value : -kInf; });
  }
  Record describe() const override {
    return describe_mapped(base_->describe(), space_->describe(), dim());
  }
  bool calls_host() const override {
    return base_->calls_host() || (space_->nominal() && space_->nominal()->calls_host());
  }
  // Far out an input rounds onto a bound or overflows, and no longer tells where u was.
  void mark_blurred(const MatrixView& x, VectorSlot marks) const override {
    Matrix u(x.rows(), space_->latent_dim());
    if (!space_->invert(x, u)) return;
    base_->mark_blurred(u, marks);
    const Rows far = rows_where(
        u.rows(), [&](Index i) { return !(u.row(i).array().abs() < kSharpDepth).all(); });
    if (far.empty()) return;
    const Matrix points = take_rows(u, far);
    const Matrix moves = space_->image(kFurtherOut * points) - space_->image(points);
    for (Index k = 0; k < moves.rows(); ++k) {
      if (!(moves.row(k).array().abs() > 0).all()) marks[far[k]] = 1;
    }
  }

 private:
  LawPtr base_;
  SpacePtr space_;
};

class Unmapped final : public Law {
 public:
  // The law is the space's nominal one.
  explicit Unmapped(SpacePtr space) : space_(std::move(space)) {
    if (!space_->nominal()) throw Error("A fitted proposal is damaged.");
  }
  Index dim() const override { return space_->latent_dim(); }
  void draw(Source& source, MatrixSlot u) const override {
    space_->invert(space_->nominal()->sample(source, u.rows()), u);
    // A draw that has rounded onto a bound has no image, and no weight.
    if (!std::isfinite(u.sum())) u = u.array().isFinite().select(u, 1e10);
  }
  void log_density(const MatrixView& u, VectorSlot out) const override {
    Matrix x(u.rows(), space_->dim());
    space_->map(u, x, out);
  }
  Record describe() const override {
    return Record().set("family", "unmapped").set("dim", dim()).set("space", space_->describe());
  }
  bool calls_host() const override { return space_->nominal()->calls_host(); }

 private:
  SpacePtr space_;
};

}  // namespace

Matrix Space::image(const MatrixView& u) const {
  Matrix x(u.rows(), dim());
  Vector unused(u.rows());
  map(u, x, unused);
  return x;
}

LawPtr unmapped_law(SpacePtr space) { return std::make_shared<Unmapped>(std::move(space)); }
LawPtr make_unmapped(const Record& record) { return unmapped_law(make_space(record["space"])); }

Box Box::unbounded(Index dim) {
  return {Vector::Constant(dim, -kInf), Vector::Constant(dim, kInf)};
}

SpacePtr native_space(LawPtr nominal, Box box) {
  return std::make_shared<NativeSpace>(std::move(nominal), std::move(box));
}

SpacePtr standard_space(LawPtr nominal) {
  return std::make_shared<StandardSpace>(std::move(nominal));
}

SpacePtr unconstrained_space(LawPtr nominal, Box box, Vector centre, Matrix factor, Box limits) {
  return std::make_shared<UnconstrainedSpace>(std::move(nominal), std::move(box), std::move(centre),
                                              std::move(factor), std::move(limits));
}

void release_gradients(const Box& box, const MatrixView& v, MatrixSlot gradients) {
  for (Index j = 0; j < v.cols(); ++j) {
    const double width = box.upper[j] - box.lower[j];
    auto own = gradients.col(j).array();
    if (width < kInf) {
      own =
          own * width * exp_of(-v.col(j).cwiseAbs2() / 2, kLogTwoPi / 2).array() - v.col(j).array();
    } else if (box.lower[j] > -kInf || box.upper[j] < kInf) {
      own = own * (box.lower[j] > -kInf ? 1 : -1) * exp_of(v.col(j)).array() + 1;
    }
  }
}

SpacePtr make_space(const Record& record) {
  const std::string& type = record["type"].text();
  if (type == "latent") return make_latent_space(record);
  LawPtr nominal = record.has("nominal") ? make_law(record["nominal"]) : nullptr;
  if (type == "standard" && nominal) return standard_space(std::move(nominal));
  if (type == "product" && nominal) {
    std::vector<SpacePtr> parts;
    for (const Record& part : record["parts"].items()) parts.push_back(make_space(part));
    return product_space(std::move(nominal), std::move(parts));
  }
  Box box{record["lower"].vector(), record["upper"].vector()};
  const Index d = box.lower.size();
  if (d == 0 || box.upper.size() != d || (nominal && nominal->dim() != d)) {
    throw Error("A fitted proposal is damaged.");
  }
  if (type == "native") return native_space(std::move(nominal), std::move(box));
  const Matrix& factor = record["factor"].matrix();
  Box limits{record["least"].vector(), record["most"].vector()};
  const Index limited = limits.lower.size();
  if (limits.upper.size() != limited || (limited != 0 && limited != d) ||
      record["centre"].vector().size() != d || factor.rows() != d ||
      (factor.cols() != 1 && factor.cols() != d)) {
    throw Error("A fitted proposal is damaged.");
  }
  return unconstrained_space(std::move(nominal), std::move(box), record["centre"].vector(), factor,
                             std::move(limits));
}

LawPtr mapped_law(LawPtr base, SpacePtr space) {
  if (space->is_native()) return base;
  return std::make_shared<Mapped>(std::move(base), std::move(space));
}

Record describe_mapped(const Record& base, const Record& space, Index dim) {
  if (space["type"].text() == "native") return base;
  return Record().set("family", "mapped").set("dim", dim).set("base", base).set("space", space);
}

LawPtr make_mapped(const Record& record) {
  return mapped_law(make_law(record["base"]), make_space(record["space"]));
}

void probit_to_interval(const VectorView& v, double lower, double upper, VectorSlot x) {
  Vector tail(v.size());
  kernels().normal_tail(v.data(), v.size(), tail.data());
  const double least = just_inside(lower, upper);
  const double most = just_inside(upper, lower);
  const double ends[] = {upper, lower};
  const double ways[] = {lower - upper, upper - lower};
  for (Index i = 0; i < v.size(); ++i) {
    const int side = v[i] < 0 ? 1 : 0;
    x[i] = std::min(std::max(ends[side] + ways[side] * tail[i], least), most);
  }
}

}  // namespace convexis
