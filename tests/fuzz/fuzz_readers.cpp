// The libFuzzer target for read_mesh and read_curve. README.md has the commands.

#include <cstddef>
#include <cstdint>

#include "fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  qbmax::test::read_any_bytes(std::string(data, data + size));
  return 0;
}
