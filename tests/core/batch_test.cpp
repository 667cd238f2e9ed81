#include "qbmax/core/batch.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::batch {

using detail::Batch;
using detail::batch_size;
using detail::ComplexBatch;

Batch random_batch(Random& random) { return Batch::load(random.vector(batch_size).data()); }

TEST(Batch, ArithmeticActsOnEachLane) {
  Random random(1);
  const Batch a = random_batch(random);
  const Batch b = random_batch(random);
  const Batch mixed = mul_sub(a, b, mul_add(a, 3, -b)) / square_root(a * a + 2);
  const Batch chosen = where_less(a, b, maximum(a, 0), minimum(b, 0));
  for (int i = 0; i < batch_size; ++i) {
    EXPECT_NEAR(mixed[i], (a[i] * b[i] - 3 * a[i] + b[i]) / std::sqrt(a[i] * a[i] + 2), 2e-15);
    EXPECT_EQ(chosen[i], a[i] < b[i] ? std::max(a[i], 0.0) : std::min(b[i], 0.0));
  }
}

TEST(Batch, ComplexArithmeticActsOnEachLane) {
  Random random(2);
  const ComplexBatch a{random_batch(random), random_batch(random)};
  const ComplexBatch b{random_batch(random), random_batch(random)};
  const Batch c = random_batch(random);
  const ComplexBatch mixed = mul_add(a, b, mul_sub(a, c, b * b)) - a * c;
  for (int i = 0; i < batch_size; ++i) {
    EXPECT_LT(std::abs(mixed[i] - (a[i] - b[i]) * b[i]), 4e-15);
  }
}

TEST(Batch, ReductionsSeeEveryLane) {
  for (int i = 0; i < batch_size; ++i) {
    Batch values = 1.0;
    values.set(i, 5);
    EXPECT_EQ(sum(values), batch_size + 4);
    EXPECT_TRUE(any_above(values, 4.9) && any_below(-values, -4.9));
    EXPECT_FALSE(any_above(values, 5) || any_below(-values, -5));
  }
}

TEST(Batch, LoadsAndStoresAtUnalignedAddresses) {
  const Eigen::VectorXd from = Random(3).vector(batch_size + 1);
  Eigen::VectorXd to = Eigen::VectorXd::Constant(batch_size + 1, from[0]);
  Batch::load(from.data() + 1).store(to.data() + 1);
  EXPECT_TRUE(to == from);
}

}  // namespace qbmax::test::batch
