#pragma once

#include <iostream>
#include <sstream>

namespace adafac::internal
{
/// Swallows std::cerr in its scope. Some of deal.II prints a report of its own before it throws, and one message is
/// enough.
class QuietErrors
{
public:
  QuietErrors() = default;
  QuietErrors(const QuietErrors &) = delete;
  QuietErrors &operator=(const QuietErrors &) = delete;
  ~QuietErrors() { std::cerr.rdbuf(original); }

private:
  std::ostringstream swallowed;
  std::streambuf *const original = std::cerr.rdbuf(swallowed.rdbuf());
};
} // namespace adafac::internal
