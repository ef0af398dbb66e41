#pragma once

#include <string_view>
#include <vector>

namespace adafac::internal
{
/// Some bytes in zlib's format, packed for speed: what would shrink by less than half is stored as it is.
class ZlibBlock
{
public:
  void pack(std::string_view data);
  std::string_view bytes() const { return {reinterpret_cast<const char *>(buffer.data()), length}; }

private:
  void deflate_quickly(std::string_view data);
  void pack_by_zlib(std::string_view data, int level);

  std::vector<unsigned char> buffer;
  std::size_t length = 0;
};
} // namespace adafac::internal
