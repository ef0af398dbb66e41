#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <ostream>
#include <string>
#include <thread>

namespace adafac::internal
{
/**
 * Passes a log on. If that goes to a terminal and falls silent, a thread says what is going on, in a line that it
 * rewrites and erases. mpirun poses as a terminal even if its own output goes to a file, so under a launcher there are
 * rare, ordinary lines in its place.
 */
class Progress : public std::streambuf
{
public:
  /// The log may be null.
  explicit Progress(std::ostream *log);
  Progress(const Progress &) = delete;
  Progress &operator=(const Progress &) = delete;
  ~Progress() override;

  /// An empty activity shows nothing.
  void begin(const std::string &activity);

  /// Adds to the present activity, in place of the last detail.
  void set_detail(const std::string &text);

  /// What the activities are for, until the next call.
  void set_topic(const std::string &text);

  /// What is going on, or nothing. Any thread may ask.
  std::string describe() const;

private:
  using Clock = std::chrono::steady_clock;

  std::streamsize xsputn(const char *text, std::streamsize length) override;
  int_type overflow(int_type letter) override;
  int sync() override;

  std::string present_line() const;
  void watch();
  void put(const std::string &text);
  void erase_line();

  std::streambuf *const target;
  const bool rewrites_line;

  mutable std::mutex mutex;
  std::condition_variable wake;
  std::string topic;
  std::string present_activity;
  std::string detail;
  Clock::time_point activity_start;
  Clock::time_point last_output = Clock::now();
  bool is_at_line_start = true;
  bool shows_line = false;
  bool is_ending = false;
  std::thread watcher;
};
} // namespace adafac::internal
