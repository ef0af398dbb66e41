#include "kernels/compact_array.h"

#include "kernels/simd.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <memory>
#include <utility>

namespace adafac::internal
{
namespace
{
constexpr std::size_t most_codes = 256;

/// The one value beside zero, as on a scan of pores, or else no number. This is much quicker than a search of each.
double only_nonzero(const std::size_t size, const double *values)
{
  const double *first = std::find_if(values, values + size, [](const double x) { return x != 0.; });
  const double value = first == values + size ? 0. : *first;
  for (std::size_t i = 0; i < size; i += simd::width)
    if (const simd::Pack pack = simd::load(values + i); any_of(pack != 0. && pack != value))
      return NAN;
  return value;
}

// One shuffle looks up a whole pack of floats, if two registers hold the table. Only GCC has it for any processor.
#if defined(__GNUC__) && !defined(__clang__)
bool look_up_in_registers(
  const float *table, const std::size_t n_entries, const std::uint8_t *codes, const std::size_t length, float *values)
{
  constexpr std::size_t width = simd::width_of<float>;
  if (n_entries > 2 * width)
    return false;
  using Floats [[gnu::vector_size(width * sizeof(float))]] = float;
  using Integers [[gnu::vector_size(width * sizeof(int))]] = int;
  Floats first;
  Floats second;
  std::memcpy(&first, table, sizeof(Floats));
  std::memcpy(&second, table + width, sizeof(Floats));
  for (std::size_t i = 0; i < length; i += width)
  {
    Integers pattern;
    std::experimental::rebind_simd_t<int, simd::PackOf<float>>(codes + i, std::experimental::element_aligned)
      .copy_to(reinterpret_cast<int *>(&pattern), std::experimental::element_aligned);
    const Floats found = __builtin_shuffle(first, second, pattern);
    std::memcpy(values + i, &found, sizeof(Floats));
  }
  return true;
}
#endif

template <typename... Others>
bool look_up_in_registers(Others... /*arguments*/)
{
  return false;
}
} // namespace

CompactArray::CompactArray(Array values)
  : contents(std::move(values))
{}

CompactArray CompactArray::exact(Array values)
{
  CompactArray result;
  if (!result.encode(values.size(), values.data()))
    result.contents = std::move(values);
  return result;
}

CompactArray CompactArray::rounded(const std::size_t size, const double *values)
{
  CompactArray result;
  if (!result.encode(size, values))
    result.contents = BasicArray<float>::per_patch(size, values);
  return result;
}

CompactArray CompactArray::rounded() const
{
  if (is_binary())
    return *this;
  CompactArray result;
  unpack(result.contents.emplace<BasicArray<float>>(BasicArray<float>::per_patch(size())).data());
  return result;
}

bool CompactArray::encode(const std::size_t size, const double *values)
{
  // Beside fewer values, the table is not small.
  constexpr std::size_t least_size = 4096;
  if (size < least_size)
    return false;

  const auto start_coding = [&](std::vector<double> table) {
    const auto coding =
      std::make_shared<CodesAndTable>(CodesAndTable{BasicArray<std::uint8_t>::per_patch(size), std::move(table)});
    contents = coding;
    return coding->codes.data();
  };
  if (const double value = only_nonzero(size, values); !std::isnan(value))
  {
    std::transform(values, values + size, start_coding({0., value}), [](const double x) { return x != 0. ? 1 : 0; });
    return true;
  }

  // The latest code for each hash of a value's bits spares nearly all searches of the table.
  constexpr unsigned int hash_bits = 12;
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  std::array<std::uint8_t, 1U << hash_bits> latest{};
  std::array<double, most_codes> found{};
  std::size_t n_found = 1;
  const BasicScratch<std::uint8_t> scratch(size);
  std::uint8_t *const own = scratch;
  for (std::size_t i = 0; i < size; ++i)
  {
    std::uint64_t bits = 0;
    std::memcpy(&bits, values + i, sizeof(bits));
    std::uint8_t &code = latest[(bits ^ bits >> 32U) * golden_ratio >> (64 - hash_bits)];
    if (found[code] != values[i])
    {
      const std::size_t position = std::find(found.begin(), found.begin() + n_found, values[i]) - found.begin();
      if (position == most_codes)
        return false;
      found[position] = values[i];
      n_found = std::max(n_found, position + 1);
      code = static_cast<std::uint8_t>(position);
    }
    own[i] = code;
  }
  std::copy_n(own, size, start_coding({found.begin(), found.begin() + n_found}));
  return true;
}

template <typename Number>
void CompactArray::unpack(Number *values) const
{
  const std::size_t n = size();
  if (holds<double>())
    std::copy_n(data<double>(), n, values);
  if (holds<float>())
    std::copy_n(data<float>(), n, values);
  if (!is_coded())
    return;

  const std::uint8_t *const first = codes().data();
  std::array<Number, most_codes> entries{};
  std::copy(table().begin(), table().end(), entries.begin());
  if (is_binary())
    for (std::size_t i = 0; i < n; i += simd::width_of<Number>)
      simd::store(entries[1] * simd::load_bytes<Number>(first + i), values + i);
  else if (!look_up_in_registers(std::as_const(entries).data(), table().size(), first, n, values))
    std::transform(first, first + n, values, [&](const std::uint8_t code) { return entries[code]; });
}

template void CompactArray::unpack(double *) const;
template void CompactArray::unpack(float *) const;
} // namespace adafac::internal
