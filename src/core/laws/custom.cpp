#include "core/laws/custom.h"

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

}  // namespace

LawPtr make_custom(const Record& record) { return std::make_shared<Custom>(record); }

}  // namespace convexis
