#pragma once

#include <chrono>

namespace adafac::internal
{
/// Adds the wall time of its scope to a total.
class Stopwatch
{
public:
  explicit Stopwatch(double &total)
    : total(total)
  {}
  Stopwatch(const Stopwatch &) = delete;
  Stopwatch &operator=(const Stopwatch &) = delete;
  ~Stopwatch() { total += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(); }

private:
  double &total;
  const std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};
} // namespace adafac::internal
