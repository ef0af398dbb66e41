#pragma once

#include <atomic>

namespace adafac::internal
{
/// Whether one run has been asked to stop, by itself or through the whole process.
class StopRequest
{
public:
  StopRequest() { ++n_alive; }
  StopRequest(const StopRequest &) = delete;
  StopRequest &operator=(const StopRequest &) = delete;
  ~StopRequest() { --n_alive; }

  /// For the runs that exist, or else for the next one. A signal handler may call it.
  static void make_for_process() { addressed_up_to = last_number + (n_alive == 0 ? 1 : 0); }

  void make() { is_own = true; }
  bool is_pending() const { return is_own || number <= addressed_up_to; }

  /// The solve that has stopped calls this.
  void obey()
  {
    if (!is_own.exchange(false) && number <= addressed_up_to)
      addressed_up_to = 0;
  }

private:
  static inline std::atomic<int> n_alive{0};
  static inline std::atomic<int> last_number{0};
  static inline std::atomic<int> addressed_up_to{0};

  const int number = ++last_number;
  std::atomic<bool> is_own{false};
};
} // namespace adafac::internal
