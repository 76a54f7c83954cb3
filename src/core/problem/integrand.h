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
};

class Integrand {
 public:
  virtual ~Integrand() = default;
  virtual Index outputs() const = 0;
  // Whether only the main thread may evaluate it.
  virtual bool calls_host() const = 0;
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
IntegrandPtr compiled_integrand(int (*function)(const convexis_batch*), Index outputs, Vector data);

}  // namespace convexis
