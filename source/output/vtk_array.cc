#include "output/vtk_array.h"

#include "base/parallel.h"
#include "output/zlib_block.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <ostream>
#include <string_view>

namespace adafac::internal
{
void append_array(const std::vector<std::int64_t> &first_item,
                  const std::size_t bytes_per_item,
                  const std::function<void(int, VtkArray &)> &add_patch,
                  std::ostream &file)
{
  // meshio's time to read grows with the square of the number of blocks.
  constexpr std::size_t block_size = 1U << 21U;
  const int n_patches = static_cast<int>(first_item.size()) - 1;
  const auto start_of = [&](const int patch) { return first_item[patch] * bytes_per_item; };
  const std::size_t n_bytes = start_of(n_patches);
  const std::size_t n_blocks = (n_bytes + block_size - 1) / block_size;

  // The table of the blocks comes first, but their sizes are known only afterwards.
  std::vector<std::uint64_t> table{n_blocks, block_size, n_bytes - (n_blocks - 1) * block_size};
  const auto table_bytes = static_cast<std::streamsize>((table.size() + n_blocks) * sizeof(std::uint64_t));
  const std::streampos table_position = file.tellp();
  file.seekp(table_bytes, std::ios::cur);

  std::vector<char> pending;
  std::vector<ZlibBlock> blocks(n_threads());
  std::size_t n_written = 0;
  for (int first = 0, last = 0; n_written < n_bytes && file; first = last)
  {
    while (last < n_patches && start_of(last) < n_written + blocks.size() * block_size)
      ++last;
    const std::size_t n_pending = start_of(last) - n_written;
    pending.resize(std::max(pending.size(), n_pending));
    parallel_for(first, last, [&](const int patch) {
      VtkArray array(pending.data() + (start_of(patch) - n_written));
      add_patch(patch, array);
      Assert(array.end() == pending.data() + (start_of(patch + 1) - n_written),
             dealii::ExcMessage("A patch has written too few or too many values."));
    });

    const std::size_t n_ready = std::min(n_pending, blocks.size() * block_size);
    const auto n_filled = static_cast<int>((n_ready + block_size - 1) / block_size);
    parallel_for(0, n_filled, [&](const int b) {
      blocks[b].pack(std::string_view(pending.data(), n_ready).substr(b * block_size, block_size));
    });
    for (int b = 0; b < n_filled; ++b)
    {
      file << blocks[b].bytes();
      table.push_back(blocks[b].bytes().size());
    }
    std::memmove(pending.data(), pending.data() + n_ready, n_pending - n_ready);
    n_written += n_ready;
  }

  if (!file)
    return;
  file.seekp(table_position);
  file.write(reinterpret_cast<const char *>(table.data()), table_bytes);
  file.seekp(0, std::ios::end);
}
} // namespace adafac::internal
