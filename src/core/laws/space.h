// The coordinates in which a proposal lives, and the measure that is integrated over.
#pragma once

#include "core/laws/law.h"

namespace convexis {

class Space {
 public:
  virtual ~Space() = default;

  // The dimension of the user's points x, and of the proposal's points u.
  virtual Index dim() const = 0;
  virtual Index latent_dim() const = 0;
  // Writes x(u), and the log density in u of the measure: the nominal law if there is one, and
  // volume otherwise. That is -Inf where the user's function must not be called.
  virtual void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const = 0;
  // Returns false if map() is not one to one.
  virtual bool invert(const MatrixView& x, MatrixSlot u) const = 0;
  virtual Record describe() const = 0;

  // A space may have further, passive coordinates w, which every proposal leaves standard normal.
  // Then `log_base` is the measure's log density in u and w, less the normal one of w, and map()
  // takes w to be 0.
  virtual Index passive_dim() const { return 0; }
  Index drawn_dim() const { return latent_dim() + passive_dim(); }
  virtual void map_with(const MatrixView& u, Matrix /*w*/, MatrixSlot x,
                        VectorSlot log_base) const {
    map(u, x, log_base);
  }
  // The w of each x, given its u.
  virtual Matrix passive_of(const MatrixView& x, const MatrixView& /*u*/) const {
    return Matrix(x.rows(), 0);
  }

  // The x of each u.
  Matrix image(const MatrixView& u) const;
  // Whether x is u.
  virtual bool is_native() const { return false; }
  // Null where the measure is volume.
  const LawPtr& nominal() const { return nominal_; }

 protected:
  explicit Space(LawPtr nominal) : nominal_(std::move(nominal)) {}

 private:
  LawPtr nominal_;
};

using SpacePtr = std::shared_ptr<const Space>;

struct Box {
  Vector lower;
  Vector upper;
  static Box unbounded(Index dim);
  bool is_finite() const { return lower.allFinite() && upper.allFinite(); }
};

// x = u inside the box. The nominal law may be null.
SpacePtr native_space(LawPtr nominal, Box box);
// The nominal law's transport, which makes it the standard normal law.
SpacePtr standard_space(LawPtr nominal);
// v = centre + factor u, then each coordinate goes into the box: by the normal distribution
// function between two bounds, and by exp() beside one. A factor with one column is a diagonal.
// If there are `limits`, the measure ends at them, though the map takes no notice.
SpacePtr unconstrained_space(LawPtr nominal, Box box, Vector centre, Matrix factor,
                             Box limits = {});
// Turns gradients of a log density at points x into those at their v, where the centre is 0 and the
// factor the identity. The volume's own density is included.
void release_gradients(const Box& box, const MatrixView& v, MatrixSlot gradients);
SpacePtr make_space(const Record& record);

// The law of x(u).
LawPtr mapped_law(LawPtr base, SpacePtr space);
Record describe_mapped(const Record& base, const Record& space, Index dim);
LawPtr make_mapped(const Record& record);
// The law of u when x(u) follows the nominal law of a space that is one to one.
LawPtr unmapped_law(SpacePtr space);
LawPtr make_unmapped(const Record& record);

// lower + (upper - lower) P(Z <= v), strictly inside the interval and exact near both ends.
void probit_to_interval(const VectorView& v, double lower, double upper, VectorSlot x);

}  // namespace convexis
