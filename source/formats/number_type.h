#pragma once

#include <cstddef>

namespace adafac::internal
{
/// How a binary file stores its numbers.
struct NumberType
{
  /// As NumPy has it: 'b' for a boolean, 'i', 'u' or 'f'.
  char kind = 'u';
  int size = 1;
  bool is_big_endian = false;

  static constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

  bool is_known() const;
  bool is_byte() const { return size == 1 && kind != 'i'; }

  /// It may change the bytes.
  void decode(unsigned char *bytes, std::size_t count, double *values) const;
};
} // namespace adafac::internal
