#include "core/problem/integrand.h"

#define CONVEXIS_NO_R
#include <convexis.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <optional>
#include <utility>

namespace convexis {
namespace {

class Compiled final : public Integrand {
 public:
  Compiled(convexis_function function, Index outputs, Vector data, Division division)
      : function_(function), outputs_(outputs), data_(std::move(data)), division_(division) {}

  Index outputs() const override { return outputs_; }
  bool calls_host() const override { return false; }
  Division division() const override { return division_; }

  // Batches grow while they stay quick, so that a slow function can still be interrupted.
  void evaluate(const MatrixView& x, const Call& call, MatrixSlot out) const override {
    using Clock = std::chrono::steady_clock;
    out.setConstant(kNaN);
    Vector excusable;
    Index batch = 1;
    for (Index at = 0; at < x.rows();) {
      const Index n = std::min(batch, x.rows() - at);
      const Clock::time_point start = Clock::now();
      const std::uint64_t seed = call.key + call.place + at;
      if (const auto failure = attempt(x.middleRows(at, n), seed, out.middleRows(at, n))) {
        if (excusable.size() == 0)
          excusable = call.excusable ? call.excusable() : Vector::Zero(x.rows());
        one_by_one(*failure, x.middleRows(at, n), seed, excusable.segment(at, n),
                   out.middleRows(at, n), [&](Index rows) {
                     if (call.finished) call.finished(at + rows);
                   });
      }
      at += n;
      if (call.finished) call.finished(at);
      if (Clock::now() - start < std::chrono::milliseconds(10))
        batch = std::min<Index>(16 * n, 1024);
      if (call.pulse) call.pulse();
    }
  }

 private:
  std::optional<std::string> attempt(const MatrixView& x, std::uint64_t seed,
                                     MatrixSlot out) const {
    std::array<char, 512> message{};
    const convexis_batch batch{CONVEXIS_ABI_VERSION, x.rows(),     x.cols(),   x.data(),
                               x.outerStride(),      outputs_,     out.data(), out.outerStride(),
                               data_.data(),         data_.size(), seed,       message.data(),
                               message.size() - 1};
    try {
      const int code = function_(&batch);
      if (code == 0) return std::nullopt;
      return message[0] != 0 ? message.data() : "it returned the code " + std::to_string(code);
    } catch (const std::exception& error) {
      return error.what();
    } catch (...) {
      return "it threw an exception";
    }
  }

  // Finds the points that made a batch fail.
  void one_by_one(const std::string& failure, const MatrixView& x, std::uint64_t seed,
                  const VectorView& excusable, MatrixSlot out,
                  const std::function<void(Index)>& finished) const {
    const std::string lead = "The compiled function failed: ";
    bool has_culprit = false;
    for (Index i = 0; i < x.rows(); ++i) {
      const auto own =
          x.rows() == 1 ? failure : attempt(x.middleRows(i, 1), seed + i, out.middleRows(i, 1));
      if (!own) continue;
      out.row(i).setConstant(kNaN);
      finished(i + 1);
      if (excusable[i] == 0) throw PointError(lead + *own, x.row(i).transpose());
      has_culprit = true;
    }
    if (!has_culprit) throw Error(lead + failure);
  }

  convexis_function function_;
  Index outputs_;
  Vector data_;
  Division division_;
};

}  // namespace

IntegrandPtr compiled_integrand(convexis_function function, Index outputs, Vector data,
                                Division division) {
  return std::make_shared<Compiled>(function, outputs, std::move(data), division);
}

}  // namespace convexis
