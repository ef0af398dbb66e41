#include "formats/number_type.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace adafac::internal
{
namespace
{
template <typename Stored>
void decode_as(const unsigned char *bytes, const std::size_t count, double *values)
{
  for (std::size_t i = 0; i < count; ++i)
  {
    Stored stored;
    std::memcpy(&stored, bytes + i * sizeof(Stored), sizeof(Stored));
    values[i] = static_cast<double>(stored);
  }
}

template <typename Unsigned>
void decode_integers(const bool is_signed, const unsigned char *bytes, const std::size_t count, double *values)
{
  (is_signed ? decode_as<std::make_signed_t<Unsigned>> : decode_as<Unsigned>)(bytes, count, values);
}

/// IEEE's binary16: a sign, five bits of exponent and ten of fraction.
double from_half_precision(const int bits)
{
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(1024 + fraction, exponent - 25);
  return bits >> 15 != 0 ? -size : size;
}
} // namespace

bool NumberType::is_known() const
{
  if (kind == 'f')
    return size == 2 || size == 4 || size == 8 || size == sizeof(long double);
  return kind == 'b' ? size == 1 : (kind == 'i' || kind == 'u') && (size == 1 || size == 2 || size == 4 || size == 8);
}

void NumberType::decode(unsigned char *bytes, const std::size_t count, double *values) const
{
  for (std::size_t i = 0; i < count && size > 1 && is_big_endian != host_is_big_endian; ++i)
    std::reverse(bytes + i * size, bytes + (i + 1) * size);

  if (kind == 'f' && size > 2)
    (size == 4 ? decode_as<float> : size == 8 ? decode_as<double> : decode_as<long double>)(bytes, count, values);
  else
    (size == 1   ? decode_integers<std::uint8_t>
     : size == 2 ? decode_integers<std::uint16_t>
     : size == 4 ? decode_integers<std::uint32_t>
                 : decode_integers<std::uint64_t>)(kind == 'i', bytes, count, values);
  for (std::size_t i = 0; i < count && kind == 'f' && size == 2; ++i)
    values[i] = from_half_precision(static_cast<int>(values[i]));
}
} // namespace adafac::internal
