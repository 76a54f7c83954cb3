// The user's function.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "core/support/types.h"

struct convexis_batch;

namespace convexis {

// What one evaluation of a batch of points is given besides them.
struct Call {
  // Seeds any randomness of the function's own.
  std::uint64_t key = 0;
  // If not empty, a long evaluation calls it now and then. It may throw.
  std::function<void()> pulse = {};
  // If not empty, gives 1 for each point at which a failure is to count as NaN, and 0 where it is
  // an error. That takes work, so it is called only after a failure.
  std::function<Vector()> excusable = {};
  // How many of the block's points come before these. With `key`, it gives each point its seed.
  Index place = 0;
  // If not empty, may be told that the first rows of `out` are final, so that they are kept if the
  // evaluation is stopped. A point whose failure stops it is final too, as NaN.
  std::function<void(Index rows)> finished = {};
};

// How a block's points may be cut into calls with no change to their values.
enum class Division {
  kWhole,    // not at all
  kBatches,  // anyhow, though a call may cost much more than a point
  kPoints,   // anyhow, at no cost
  kSingle,   // each call must have one point
};

class Integrand {
 public:
  virtual ~Integrand() = default;
  virtual Index outputs() const = 0;
  // Whether only the main thread may evaluate it.
  virtual bool calls_host() const = 0;
  virtual Division division() const { return Division::kWhole; }
  virtual void evaluate(const MatrixView& x, const Call& call, MatrixSlot out) const = 0;
};

using IntegrandPtr = std::shared_ptr<const Integrand>;

// The user's function failed, or had no usable value, at this point.
class PointError : public Error {
 public:
  PointError(const std::string& message, Vector point) : Error(message), point_(std::move(point)) {}
  const Vector& point() const { return point_; }

 private:
  Vector point_;
};

// A function with the signature in convexis.h.
IntegrandPtr compiled_integrand(int (*function)(const convexis_batch*), Index outputs, Vector data,
                                Division division = Division::kPoints);

}  // namespace convexis
