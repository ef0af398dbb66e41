#pragma once

#include <array>
#include <cstddef>

namespace adafac::internal
{
/// Memory that the next patch will need. A kernel that is bound by arithmetic fetches it as it goes.
class Lookahead
{
public:
  /// The range need not be valid memory.
  template <typename Number>
  Lookahead &add(const Number *values, const std::size_t length)
  {
    if (values != nullptr && length > 0 && n_ranges < ranges.size() && n_bytes + length * sizeof(Number) <= most_bytes)
    {
      const auto *first = reinterpret_cast<const char *>(values);
      ranges[n_ranges++] = {first, first + length * sizeof(Number)};
      n_bytes += length * sizeof(Number);
    }
    return *this;
  }

  /// Spreads the fetching evenly over a number of steps.
  class Fetcher
  {
  public:
    Fetcher(const Lookahead &ahead, const int n_steps)
      : next(ahead.ranges.data())
      , last(next + ahead.n_ranges)
      , bytes_per_step((ahead.n_bytes / n_steps / cache_line + 1) * cache_line)
    {}

    [[gnu::always_inline]] void step()
    {
      if (present.first >= present.end)
      {
        if (next == last)
          return;
        present = *next++;
      }
      for (const char *const end = present.first + bytes_per_step; present.first < end; present.first += cache_line)
        __builtin_prefetch(present.first, 0, 2);
    }

  private:
    static constexpr std::size_t cache_line = 64;
    friend Lookahead;

    struct Range
    {
      const char *first = nullptr;
      const char *end = nullptr;
    };

    Range present;
    const Range *next;
    const Range *const last;
    const std::size_t bytes_per_step;
  };

private:
  /// Enough for a patch of 32^3 cells. More would push the present one out of the last cache.
  static constexpr std::size_t most_bytes = 2000000;

  std::array<Fetcher::Range, 12> ranges;
  std::size_t n_ranges = 0;
  std::size_t n_bytes = 0;
};
} // namespace adafac::internal
