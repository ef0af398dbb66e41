#pragma once

#include "kernels/patch_operator.h"

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>

namespace adafac::internal
{
/**
 * Lets patches with equal input share one operator. The hierarchy goes by the address of an operator, so they then
 * share their transfers, diagonals and coarse operators too. Several threads may use it at once.
 */
class OperatorPool
{
public:
  /// The bytes of all that an operator is made from.
  template <typename... Parts>
  static std::string key_of(const Parts &...parts)
  {
    return (std::string(reinterpret_cast<const char *>(&parts), sizeof(parts)) + ...);
  }

  /// Calls make() only if the key is new.
  std::shared_ptr<const PatchOperator> get(std::string key, const std::function<PatchOperator()> &make)
  {
    const std::lock_guard<std::mutex> lock(mutex);
    std::shared_ptr<const PatchOperator> &shared = known[std::move(key)];
    if (!shared)
      shared = std::make_shared<const PatchOperator>(make());
    return shared;
  }

private:
  std::mutex mutex;
  std::unordered_map<std::string, std::shared_ptr<const PatchOperator>> known;
};
} // namespace adafac::internal
