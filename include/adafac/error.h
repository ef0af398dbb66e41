#pragma once

#include <stdexcept>

namespace adafac
{
/// Bad input or a failed file operation. adafac throws it on all ranks together, with the same message.
class Error : public std::runtime_error
{
public:
  using std::runtime_error::runtime_error;
};
} // namespace adafac
