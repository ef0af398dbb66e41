#pragma once

#include <cstdint>
#include <iosfwd>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The contents of a binary DataArray in VTK's XML formats. Values are compressed block by block as they arrive.
class VtkArray
{
public:
  template <typename Value>
  void add(const Value value)
  {
    block.append(reinterpret_cast<const char *>(&value), sizeof(Value));
    if (block.size() == block_size)
      compress_block();
  }

  /// Base64, for a file with header_type="UInt64" and the zlib compressor.
  void write(std::ostream &stream);

private:
  static constexpr std::size_t block_size = 1U << 18U;

  void compress_block();

  std::string block;
  std::vector<unsigned char> compressed;
  std::vector<std::uint64_t> compressed_sizes;
};
} // namespace adafac::internal
