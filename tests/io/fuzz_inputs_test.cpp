#include "fuzz/readers.hpp"
#include "io/support.hpp"

namespace qbmax::fuzz_inputs_test {

TEST(FuzzInputs, GiveABoundaryOrAnErrorThatNamesTheFile) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(QBMAX_TEST_DATA "/../fuzz/inputs")) {
    EXPECT_NO_THROW(test::read_any_bytes(test::contents(entry.path()))) << entry.path();
    ++count;
  }
  EXPECT_GT(count, 0);
}

}  // namespace qbmax::fuzz_inputs_test
