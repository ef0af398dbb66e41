#pragma once

#include "base/text.h"

#include <map>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// The plugins of one kind by name. Each adds itself from its own file.
template <typename Entry>
class Registry
{
public:
  /// Returns whether the name was new, so that a constant's initialiser can call it.
  static bool add(const std::string &name, Entry entry) { return entries().emplace(name, std::move(entry)).second; }

  static std::vector<std::string> names()
  {
    std::vector<std::string> result;
    for (const auto &[name, entry] : entries())
      result.push_back(name);
    return result;
  }

  /// `context` starts the message if there is no such name.
  static const Entry &find(const std::string &name, const std::string &context)
  {
    const std::vector<std::string> known = names();
    return entries().at(known[choose(name, known, context)]);
  }

private:
  static std::map<std::string, Entry> &entries()
  {
    static std::map<std::string, Entry> all;
    return all;
  }
};
} // namespace adafac::internal
