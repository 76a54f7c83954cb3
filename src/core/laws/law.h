// A probability law, as nominal or as proposal.
#pragma once

#include <memory>

#include "core/random/source.h"
#include "core/support/record.h"

namespace convexis {

// Laws are immutable, and safe to share between threads unless calls_host().
class Law {
 public:
  virtual ~Law() = default;

  virtual Index dim() const = 0;
  // Fills every row of x with a draw.
  virtual void draw(Source& source, MatrixSlot x) const = 0;
  // Writes -Inf outside the support. For a discrete law this is the log of a probability.
  virtual void log_density(const MatrixView& x, VectorSlot out) const = 0;
  // make_law(describe()) draws and weighs to the same bits. The fields are those of the R list.
  virtual Record describe() const = 0;
  virtual bool calls_host() const { return false; }
  // Sets a mark to 1 at each point where rounding may have parted the draws from the density.
  virtual void mark_blurred(const MatrixView& /*x*/, VectorSlot /*marks*/) const {}

  // How many standard normals make one draw through transport(); 0 if there is no such map.
  virtual Index latent_dim() const { return 0; }
  // Maps rows of u to rows of x, and adds to log_ratio the log of r(u), where x has this law when
  // u has density r(u) times the standard normal one. An exact map has r = 1.
  virtual void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const;
  // The inverse of transport(). Returns false if that is not one to one.
  virtual bool standardise(const MatrixView& x, MatrixSlot u) const;

  Vector log_density_of(const MatrixView& x) const;
  Matrix sample(Source& source, Index n) const;
};

using LawPtr = std::shared_ptr<const Law>;

// Builds a law from the fields that R's law_*() functions, or describe(), wrote.
LawPtr make_law(const Record& record);

}  // namespace convexis
