#include "kernels/pages.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <mutex>
#include <new>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
constexpr std::size_t huge_page = (std::size_t{2} << 20U) / sizeof(double);
constexpr std::size_t cache_line = 64 / sizeof(double);

std::size_t round_up(const std::size_t size, const std::size_t unit)
{
  return (size + unit - 1) / unit * unit;
}

struct Pool
{
  std::mutex mutex;
  std::vector<std::pair<double *, std::size_t>> chunks;
  std::size_t used_in_last_chunk = 0;
  std::size_t n_taken = 0;
  std::map<std::size_t, std::vector<double *>> returned;
};

/// Never destroyed, since a static object of the user's may hold arrays until the very end.
Pool &the_pool()
{
  static Pool &pool = *new Pool;
  return pool;
}
} // namespace

double *map_pages(const std::size_t size)
{
  // Map one page more than needed, and give back what lies outside the aligned range.
  const std::size_t length = round_up(size, huge_page);
  void *pages =
    mmap(nullptr, (length + huge_page) * sizeof(double), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED)
    throw std::bad_alloc();
  const std::size_t address = reinterpret_cast<std::uintptr_t>(pages) / sizeof(double);
  const std::size_t lead = round_up(address, huge_page) - address;
  double *values = static_cast<double *>(pages) + lead;
  if (lead > 0)
    munmap(pages, lead * sizeof(double));
  munmap(values + length, (huge_page - lead) * sizeof(double));
#ifdef MADV_HUGEPAGE
  madvise(values, length * sizeof(double), MADV_HUGEPAGE);
#endif
  return values;
}

void unmap_pages(double *values, const std::size_t size)
{
  munmap(values, round_up(size, huge_page) * sizeof(double));
}

double *take_from_pool(const std::size_t size)
{
  Pool &pool = the_pool();
  std::unique_lock<std::mutex> lock(pool.mutex);
  if (std::vector<double *> &spare = pool.returned[size]; !spare.empty())
  {
    double *values = spare.back();
    spare.pop_back();
    ++pool.n_taken;
    lock.unlock();
    std::fill_n(values, size, 0.);
    return values;
  }

  // Too much of a few values would be padding.
  constexpr std::size_t small_array = 5 * cache_line;
  pool.used_in_last_chunk = round_up(pool.used_in_last_chunk, size < small_array ? 1 : cache_line);
  if (pool.chunks.empty() || pool.used_in_last_chunk + size > pool.chunks.back().second)
  {
    const std::size_t length = std::max(16 * huge_page, 8 * size);
    pool.chunks.emplace_back(map_pages(length), length);
    pool.used_in_last_chunk = 0;
  }
  double *values = pool.chunks.back().first + pool.used_in_last_chunk;
  pool.used_in_last_chunk += size;
  ++pool.n_taken;
  return values;
}

void return_to_pool(double *values, const std::size_t size)
{
  Pool &pool = the_pool();
  const std::lock_guard<std::mutex> lock(pool.mutex);
  pool.returned[size].push_back(values);
  if (--pool.n_taken > 0)
    return;
  for (const auto &[chunk, length] : pool.chunks)
    unmap_pages(chunk, length);
  pool.chunks.clear();
  pool.returned.clear();
}
} // namespace adafac::internal
