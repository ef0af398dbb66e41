#include "base/progress.h"

#include "base/parallel.h"
#include "base/text.h"

#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <utility>

namespace adafac::internal
{
namespace
{
bool is_terminal(const std::ostream *log)
{
  return (log == &std::cout && isatty(STDOUT_FILENO) != 0) || (log == &std::cerr && isatty(STDERR_FILENO) != 0);
}

bool terminal_is_dumb()
{
  const char *kind = std::getenv("TERM");
  return kind != nullptr && std::string(kind) == "dumb";
}
} // namespace

Progress::Progress(std::ostream *log)
  : target(log != nullptr ? log->rdbuf() : nullptr)
  , rewrites_line(!is_started_by_launcher() && !terminal_is_dumb())
{
  if (target != nullptr && is_terminal(log))
    watcher = std::thread([this] { watch(); });
}

Progress::~Progress()
{
  if (!watcher.joinable())
    return;
  {
    const std::lock_guard<std::mutex> lock(mutex);
    is_ending = true;
  }
  wake.notify_one();
  watcher.join();
}

void Progress::begin(const std::string &activity)
{
  const std::lock_guard<std::mutex> lock(mutex);
  erase_line();
  present_activity = activity;
  detail.clear();
  activity_start = Clock::now();
}

void Progress::set_detail(const std::string &text)
{
  const std::lock_guard<std::mutex> lock(mutex);
  detail = ", " + text;
}

void Progress::set_topic(const std::string &text)
{
  const std::lock_guard<std::mutex> lock(mutex);
  topic = text.empty() ? "" : text + ": ";
}

std::string Progress::describe() const
{
  const std::lock_guard<std::mutex> lock(mutex);
  return present_line();
}

std::string Progress::present_line() const
{
  return present_activity.empty() ? "" : topic + present_activity + detail;
}

void Progress::watch()
{
  using namespace std::chrono_literals;
  const auto long_silence = rewrites_line ? 500ms : 5000ms;
  std::unique_lock<std::mutex> lock(mutex);
  while (!wake.wait_for(lock, 100ms, [this] { return is_ending; }))
  {
    const Clock::time_point now = Clock::now();
    if (present_activity.empty() || !is_at_line_start || now - last_output < long_silence)
      continue;
    const std::string line = concatenate("  ", present_line(), " (", (now - activity_start) / 1s, " s)");
    put(rewrites_line ? "\r" + line + "\033[K" : line + "\n");
    shows_line = rewrites_line;
    last_output = now;
  }
}

void Progress::put(const std::string &text)
{
  target->sputn(text.data(), static_cast<std::streamsize>(text.size()));
  target->pubsync();
}

void Progress::erase_line()
{
  if (std::exchange(shows_line, false))
    put("\r\033[K");
}

std::streamsize Progress::xsputn(const char *text, const std::streamsize length)
{
  if (target == nullptr || length == 0)
    return length;
  const std::lock_guard<std::mutex> lock(mutex);
  erase_line();
  last_output = Clock::now();
  is_at_line_start = text[length - 1] == '\n';
  return target->sputn(text, length);
}

Progress::int_type Progress::overflow(const int_type letter)
{
  const char text = traits_type::to_char_type(letter);
  return letter == traits_type::eof() || xsputn(&text, 1) == 1 ? traits_type::not_eof(letter) : traits_type::eof();
}

int Progress::sync()
{
  const std::lock_guard<std::mutex> lock(mutex);
  return target != nullptr ? target->pubsync() : 0;
}
} // namespace adafac::internal
