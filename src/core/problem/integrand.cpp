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
  Compiled(convexis_function function, Index outputs, Vector data)
      : function_(function), outputs_(outputs), data_(std::move(data)) {}

  Index outputs() const override { return outputs_; }
  bool calls_host() const override { return false; }

  // Batches grow while they stay quick, so that a slow function can still be interrupted.
  void evaluate(const MatrixView& x, std::uint64_t key, const std::function<void()>& pulse,
                MatrixSlot out) const override {
    using Clock = std::chrono::steady_clock;
    out.setConstant(kNaN);
    Index batch = 1;
    for (Index at = 0; at < x.rows();) {
      const Index n = std::min(batch, x.rows() - at);
      const Clock::time_point start = Clock::now();
      if (const auto failure = call(x.middleRows(at, n), key + at, out.middleRows(at, n))) {
        blame(*failure, x.middleRows(at, n), key + at, out.middleRows(at, n));
      }
      at += n;
      if (Clock::now() - start < std::chrono::milliseconds(10))
        batch = std::min<Index>(16 * n, 1024);
      if (pulse) pulse();
    }
  }

 private:
  std::optional<std::string> call(const MatrixView& x, std::uint64_t seed, MatrixSlot out) const {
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

  [[noreturn]] void blame(const std::string& failure, const MatrixView& x, std::uint64_t seed,
                          MatrixSlot out) const {
    const std::string message = "The compiled function failed: " + failure;
    for (Index i = 0; i < x.rows(); ++i) {
      if (x.rows() == 1 || call(x.middleRows(i, 1), seed + i, out.middleRows(i, 1))) {
        throw PointError(message, x.row(i).transpose());
      }
    }
    throw Error(message);
  }

  convexis_function function_;
  Index outputs_;
  Vector data_;
};

}  // namespace

IntegrandPtr compiled_integrand(convexis_function function, Index outputs, Vector data) {
  return std::make_shared<Compiled>(function, outputs, std::move(data));
}

}  // namespace convexis
