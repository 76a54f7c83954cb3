// The division of an answer among regions.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/estimate/shares.h"
#include "core/sample/partition.h"
#include "problems.h"

namespace convexis {

TEST_CASE("a partition sums each point into the region of its likeliest component") {
  const std::vector<LawPtr> laws = {normal_pair(-5), normal_pair(0), normal_pair(5)};
  const Partition saved{std::make_shared<Mixture>(laws, Vector::Ones(3)), {0, 1, 0}};
  const Partition partition = Partition::load(saved.save());
  const Matrix u = (Vector(4) << -4, 1, 3, -2).finished().replicate(1, 2);
  CHECK(partition.regions_of(u) == std::vector<Index>{0, 1, 0, 1});
  const Vector sums = partition.log_sums(u, Vector::LinSpaced(4, 1, 4).array().log() - 900);
  CHECK(sums[0] + 900 == Approx(std::log(4.0)));
  CHECK(sums[1] + 900 == Approx(std::log(6.0)));
}

TEST_CASE("shares of groups with equal totals have the error of a mean") {
  const Vector first = (Vector(5) << 0.2, 0.3, 0.25, 0.4, 0.1).finished();
  RegionSums sums;
  for (Index k = 0; k < 5; ++k)
    sums.add(k, (Vector(2) << first[k], 1 - first[k]).finished().array().log() + 800);
  const RegionSums::Shares shares = RegionSums::load(sums.save()).shares();
  const double se = std::sqrt((first.array() - 0.25).square().sum() / (4 * 5));
  CHECK(shares.share.isApprox((Vector(2) << 0.25, 0.75).finished(), 1e-9));
  CHECK(shares.se.isApprox(Vector::Constant(2, se), 1e-9));
}

}  // namespace convexis
