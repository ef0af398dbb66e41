#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <iosfwd>
#include <vector>

namespace adafac::internal
{
/// The stretch of a binary DataArray that one patch fills.
class VtkArray
{
public:
  explicit VtkArray(char *first)
    : next(first)
  {}

  template <typename Value>
  void add(const Value value)
  {
    std::memcpy(next, &value, sizeof(Value));
    next += sizeof(Value);
  }

  const char *end() const { return next; }

private:
  char *next;
};

/**
 * Appends an array in raw form to a VTK XML file with header_type="UInt64" and the zlib compressor. Threads fill and
 * compress a few blocks at a time, so the array is never in memory as a whole. `first_item` has the points or cells
 * before each patch, and then their total.
 */
void append_array(const std::vector<std::int64_t> &first_item,
                  std::size_t bytes_per_item,
                  const std::function<void(int patch, VtkArray &)> &add_patch,
                  std::ostream &file);
} // namespace adafac::internal
