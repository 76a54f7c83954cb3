// The user's function.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "core/support/types.h"

struct convexis_batch;

namespace convexis {

class Integrand {
 public:
  virtual ~Integrand() = default;
  virtual Index outputs() const = 0;
  // Whether only the main thread may evaluate it.
  virtual bool calls_host() const = 0;
  // `key` seeds any randomness of its own. A long evaluation calls `pulse`, which may throw.
  virtual void evaluate(const MatrixView& x, std::uint64_t key, const std::function<void()>& pulse,
                        MatrixSlot out) const = 0;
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
