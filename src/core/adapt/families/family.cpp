#include "core/adapt/families/family.h"

#include <cmath>

#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

// A larger matrix is shown by its diagonal.
constexpr Index kLargestShownWhole = 4;

void add_values(const std::string& name, const Matrix& value, NamedValues& out) {
  for (Index j = 0; j < value.cols(); ++j) {
    const bool diagonal_only = value.cols() > kLargestShownWhole;
    for (Index i = j; i < (diagonal_only ? j + 1 : value.rows()); ++i) {
      std::string label = name;
      if (value.size() > 1) {
        label += "[" + std::to_string(i + 1);
        label += value.cols() > 1 ? "," + std::to_string(j + 1) + "]" : "]";
      }
      out.emplace_back(std::move(label), value(i, j));
    }
  }
}

}  // namespace

Index ParameterBlock::order() const {
  return geometry == Geometry::kDefinite ? std::lround(std::sqrt(static_cast<double>(size))) : size;
}

Index ParameterBlock::degrees() const {
  return geometry == Geometry::kDefinite ? (size + order()) / 2 : size;
}

Index Family::size() const {
  Index total = 0;
  for (const ParameterBlock& block : blocks_) total += block.size;
  return total;
}

Index Family::degrees() const {
  Index total = 0;
  for (const ParameterBlock& block : blocks_) total += block.degrees();
  return total;
}

NamedValues Family::values() const {
  const Record record = save();
  NamedValues out;
  for (const ParameterBlock& block : blocks_) {
    // A law of one dimension gives its spread as a number, under another name.
    const std::string name = record.has(block.name) ? block.name
                             : record.has("sd")     ? "sd"
                                                    : "scale";
    add_values(name, record[name].matrix(), out);
  }
  return out;
}

Vector Family::statistics(const MatrixView& /*x*/, const Vector& /*c*/) const { return {}; }

Vector Family::pool(const Vector& first, const Vector& second, double share) const {
  return (1 - share) * first + share * second;
}

FamilyPtr Family::matching(const Vector& /*statistics*/, double /*ess*/) const { return nullptr; }

Freedom::Freedom(const Record& options, bool may_narrow)
    : may_narrow_(may_narrow), lower_(options["lower"]) {
  for (const Record& name : options["free"].items()) asked_.insert(name.text());
}

bool Freedom::frees(std::initializer_list<const char*> names, bool by_default) {
  offered_.insert(*names.begin());
  bool found = false;
  for (const char* name : names) {
    known_.insert(name);
    found = found || asked_.count(name) > 0;
  }
  return asked_.empty() ? by_default : found;
}

void Freedom::check_all_found() const {
  for (const std::string& name : asked_) {
    if (known_.count(name) > 0 || offered_.empty()) continue;
    std::string choices;
    for (const std::string& own : offered_)
      choices += (choices.empty() ? "\"" : ", \"") + own + '"';
    throw Error("`free` names \"" + name + "\", but this proposal can move only " + choices + ".");
  }
}

FamilyPtr find_family(const Record& record, Freedom& freedom) {
  const std::string& family = record["family"].text();
  const bool by_coordinate =
      family == "normal" && freedom.names("sd") && record.has("sd") && !record.has("axes");
  if ((family == "normal" && !by_coordinate) || family == "multivariate_t") {
    return make_elliptical_family(record, freedom);
  }
  if (family == "affine") return make_affine_family(record, freedom);
  if (family == "mixture") return make_mixture_family(record, freedom);
  if (family == "product") return make_product_family(record, freedom);
  if (family == "expfam") return make_expfam_family(record, freedom);
  return make_independent_family(record, freedom);
}

FamilyPtr make_family(const Record& record, Freedom freedom) {
  FamilyPtr family = find_family(record, freedom);
  freedom.check_all_found();
  if (!family) {
    throw Error("This method adapts the parameters of the proposal, and this " +
                record["family"].text() +
                " law has none that can move. Give a `proposal` such as law_normal(), "
                "law_mixture() or law_expfam(), or use adapt_auto().");
  }
  return family;
}

Vector setting_for(const ParameterBlock& block, const Record& setting, double otherwise) {
  const bool named = setting.type() == Record::Type::kList;
  const bool is_matrix = block.geometry == ParameterBlock::Geometry::kDefinite;
  const Vector given = named       ? setting[block.name].vector()
                       : is_matrix ? Vector()
                                   : setting.vector();
  if (given.size() <= 1) {
    return Vector::Constant(block.order(), given.size() == 0 ? otherwise : given[0]);
  }
  if (given.size() != block.size || is_matrix) {
    throw Error("A bound on `" + block.name + "` must be one number" +
                (is_matrix ? "" : " or " + std::to_string(block.size)) + ", not " +
                std::to_string(given.size()) + ".");
  }
  return given;
}

double growth(double u) { return u >= 0 ? u + std::hypot(1.0, u) : 1 / (std::hypot(1.0, u) - u); }

Matrix growth(const Matrix& u) {
  const Spectrum parts = spectrum(u);
  return recompose(parts.vectors, parts.values.unaryExpr([](double v) { return growth(v); }));
}

Vector flatten(const Matrix& square) {
  return Eigen::Map<const Vector>(square.data(), square.size());
}

Matrix symmetric_from(const VectorView& entries, Index order) {
  const Eigen::Map<const Matrix> square(entries.data(), order, order);
  return (square + square.transpose()) / 2;
}

}  // namespace convexis::stagewise
