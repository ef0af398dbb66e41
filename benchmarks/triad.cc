// The STREAM triad on arrays far beyond the caches, in the same kind of memory as the solver's.
// Prints the median nanoseconds per element.

#include "base/stopwatch.h"
#include "kernels/array.h"

#include <algorithm>
#include <iostream>
#include <vector>

int main()
{
  using adafac::internal::Array;
  constexpr std::size_t n = std::size_t{1} << 25U;
  Array a(n);
  Array b(n);
  Array c(n);
  std::fill_n(b.data(), n, 1.);
  std::fill_n(c.data(), n, 2.);

  std::vector<double> seconds(15);
  for (double &time : seconds)
  {
    const adafac::internal::Stopwatch stopwatch(time);
    for (std::size_t i = 0; i < n; ++i)
      a[i] = b[i] + 3. * c[i];
  }
  std::sort(seconds.begin(), seconds.end());
  std::cout << 1e9 * seconds[seconds.size() / 2] / n << '\n';
  return a[n / 2] == 7. ? 0 : 1;
}
