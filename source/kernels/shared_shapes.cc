#include "kernels/shared_shapes.h"

#include <map>
#include <mutex>
#include <utility>

namespace adafac::internal
{
namespace
{
template <typename Table, typename Key, typename... Arguments>
const Table &build_once(const Key &key, const Arguments &...arguments)
{
  static std::mutex mutex;
  static std::map<Key, Table> tables;
  const std::lock_guard<std::mutex> lock(mutex);
  return tables.try_emplace(key, arguments...).first->second;
}
} // namespace

const PatchLayout &shared_layout(const int dim, const int k, const int size)
{
  return build_once<PatchLayout>(Index{{dim, k, size}}, dim, k, size);
}

const Transfer &shared_transfer(const PatchLayout &fine, const PatchLayout &coarse)
{
  return build_once<Transfer>(std::pair(&fine, &coarse), fine, coarse);
}

const BoxMG &shared_boxmg(const Transfer &transfer)
{
  return build_once<BoxMG>(&transfer, transfer);
}

const Galerkin &shared_galerkin(const Transfer &transfer)
{
  return build_once<Galerkin>(&transfer, transfer);
}
} // namespace adafac::internal
