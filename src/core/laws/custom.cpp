#include "core/laws/custom.h"

#include "core/laws/tabulated.h"

namespace convexis {
namespace {

class Custom final : public Law {
 public:
  explicit Custom(const Record& record) : record_(record), dim_(record["dim"].count()) {}

  Index dim() const override { return dim_; }
  void draw(Source& source, MatrixSlot x) const override {
    const Record drawn = record_[".draw"].call({x.rows(), host_seed(source.next_key())});
    if (drawn.matrix().rows() != x.rows() || drawn.matrix().cols() != dim_) {
      throw Error("A custom law's sampler returned the wrong shape.");
    }
    x = drawn.matrix();
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const Vector values = record_[".weigh"].call({x}).vector();
    if (values.size() != x.rows()) throw Error("A custom law's log density has the wrong length.");
    out = values;
  }
  Record describe() const override { return record_; }
  bool calls_host() const override { return true; }

 private:
  Record record_;
  Index dim_;
};

// The user's functions draw and weigh, and the table standardises.
class TabulatedCustom final : public Univariate {
 public:
  explicit TabulatedCustom(const Record& record)
      : own_(record), table_(make_table(record["table"])) {}

  void draw(Source& source, MatrixSlot x) const override { own_.draw(source, x); }
  void log_density(const MatrixView& x, VectorSlot out) const override { own_.log_density(x, out); }
  Record describe() const override { return own_.describe(); }
  bool calls_host() const override { return true; }
  bool is_discrete() const override { return table_->is_discrete(); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    table_->transport(u, x, log_ratio);
  }
  bool standardise(const MatrixView& x, MatrixSlot u) const override {
    return table_->standardise(x, u);
  }

 private:
  Custom own_;
  UnivariatePtr table_;
};

}  // namespace

LawPtr make_custom(const Record& record) {
  if (record.has("table")) return std::make_shared<TabulatedCustom>(record);
  return std::make_shared<Custom>(record);
}

}  // namespace convexis
