#pragma once

#include <atomic>

namespace adafac::internal
{
/// Set by request_stop(), and cleared by the solve that obeys it.
inline std::atomic<bool> stop_requested{false};
} // namespace adafac::internal
