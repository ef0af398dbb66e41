#include "output/vtk_array.h"

#include <deal.II/base/utilities.h>

#include <zlib.h>

#include <cstring>
#include <new>
#include <ostream>

namespace adafac::internal
{
void VtkArray::compress_block()
{
  const std::size_t start = compressed.size();
  uLongf length = compressBound(block.size());
  compressed.resize(start + length);
  if (compress2(compressed.data() + start, &length, reinterpret_cast<const Bytef *>(block.data()), block.size(),
                Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  compressed.resize(start + length);
  compressed_sizes.push_back(length);
  block.clear();
}

void VtkArray::write(std::ostream &stream)
{
  const std::uint64_t last_block_size = block.empty() ? block_size : block.size();
  if (!block.empty())
    compress_block();

  std::vector<std::uint64_t> header{compressed_sizes.size(), block_size, last_block_size};
  header.insert(header.end(), compressed_sizes.begin(), compressed_sizes.end());
  std::vector<unsigned char> header_bytes(header.size() * sizeof(std::uint64_t));
  std::memcpy(header_bytes.data(), header.data(), header_bytes.size());
  stream << dealii::Utilities::encode_base64(header_bytes) << dealii::Utilities::encode_base64(compressed);
}
} // namespace adafac::internal
