// A family of proposals: the first of Ryu's (2016) three choices.
//
// An object is one member of its family, and is immutable. It has two sets of coordinates, of the
// same size and in the same blocks. The parameters theta are those in which the papers print their
// recursions. The whitened coordinates are local: they are 0 at this member, and the Fisher
// information there is about the identity, so that a step of a given length means the same in
// every problem.
#pragma once

#include <initializer_list>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/laws/law.h"

namespace convexis::stagewise {

// A run of theta that belongs to one of the law's parameters.
struct ParameterBlock {
  // A positive definite matrix is held whole, column by column.
  enum class Geometry { kReal, kPositive, kSimplex, kDefinite };

  std::string name;
  Geometry geometry;
  Index size;

  // For a matrix, its number of rows.
  Index order() const;
  // How many of the entries can vary on their own.
  Index degrees() const;
};

class Family;
using FamilyPtr = std::shared_ptr<const Family>;
using NamedValues = std::vector<std::pair<std::string, double>>;

class Family {
 public:
  // What matching() achieves: nothing; the law's moments; or, in an exponential family, the
  // weighted maximum likelihood as well.
  enum class ClosedForm { kNone, kMoments, kLikelihood };

  virtual ~Family() = default;

  virtual LawPtr law() const = 0;
  // make_family() of this gives the same member, to the last bit.
  virtual Record save() const { return law()->describe(); }
  // The free parameters as the law itself names them, for people.
  virtual NamedValues values() const;

  const std::vector<ParameterBlock>& blocks() const { return blocks_; }
  Index size() const;
  Index degrees() const;

  virtual Vector theta() const = 0;
  // Null if there is no such member.
  virtual FamilyPtr at(const Vector& theta) const = 0;
  // The sum of c[i] times the gradient of log q(x_i) in theta.
  virtual Vector score(const MatrixView& x, const Vector& c) const = 0;

  // The member at these whitened coordinates. Null only if the arithmetic fails.
  virtual FamilyPtr moved(const Vector& step) const = 0;
  virtual Vector whitened_score(const MatrixView& x, const Vector& c) const = 0;

  // The rest is for families with a closed form.
  virtual ClosedForm closed_form() const { return ClosedForm::kNone; }
  virtual Index statistics_size() const { return 0; }
  // Of points whose weights c sum to 1.
  virtual Vector statistics(const MatrixView& x, const Vector& c) const;
  // The statistics of two samples together, the second having this share of the weight.
  virtual Vector pool(const Vector& first, const Vector& second, double share) const;
  // The member with these statistics, which come from `ess` effective draws. Null if there is none.
  virtual FamilyPtr matching(const Vector& statistics, double ess) const;

 protected:
  std::vector<ParameterBlock> blocks_;
};

// Which parameters the user lets move. It notes what it is asked, in order to report a name that
// no part of the proposal has.
class Freedom {
 public:
  // Reads `free`, a list of names or null for the usual ones, and `lower`.
  explicit Freedom(const Record& options, bool may_narrow = true);

  // Whether the parameter with any of these names moves. The first name is the law's own.
  bool frees(std::initializer_list<const char*> names, bool by_default = true);
  bool names(const std::string& name) const { return asked_.count(name) > 0; }
  // Whether a normal law may become narrower than it started. It may if the user named anything.
  bool may_narrow() const { return may_narrow_ || !asked_.empty(); }
  const Record& lower() const { return lower_; }
  void check_all_found() const;

 private:
  std::set<std::string> asked_;
  std::set<std::string> known_;
  std::set<std::string> offered_;
  bool may_narrow_;
  Record lower_;
};

// The family through the law that `record` describes. Throws Error if nothing in it can move.
FamilyPtr make_family(const Record& record, Freedom freedom);

// Each of these returns null if no parameter is free.
FamilyPtr find_family(const Record& record, Freedom& freedom);
FamilyPtr make_elliptical_family(const Record& record, Freedom& freedom);
FamilyPtr make_independent_family(const Record& record, Freedom& freedom);
FamilyPtr make_affine_family(const Record& record, Freedom& freedom);
FamilyPtr make_mixture_family(const Record& record, Freedom& freedom);
FamilyPtr make_product_family(const Record& record, Freedom& freedom);
FamilyPtr make_expfam_family(const Record& record, Freedom& freedom);

// A block's entries from a setting: one number, one for each entry, or a list of those by name.
// Numbers with no name do not apply to a matrix, whose entries here are its eigenvalues.
Vector setting_for(const ParameterBlock& block, const Record& setting, double otherwise);

// The factor by which a step u in the log of a positive parameter multiplies it. This is exp(u) to
// second order, but grows only as 2 u, so that one wild draw cannot throw the proposal away.
double growth(double u);
// The same of a symmetric matrix.
Matrix growth(const Matrix& u);

// A square matrix to and from its run of theta.
Vector flatten(const Matrix& square);
Matrix symmetric_from(const VectorView& entries, Index order);

}  // namespace convexis::stagewise
