#include "output/zlib_block.h"

#include <zlib.h>

#ifdef ADAFAC_WITH_ISAL
#include <isa-l/igzip_lib.h>
#endif

#include <algorithm>
#include <cstdlib>
#include <new>

namespace adafac::internal
{
void ZlibBlock::pack(const std::string_view data)
{
  // The digits of a solution are all but random, and deflating them takes longer than writing them.
  constexpr std::size_t sample_size = 1U << 15U;
  buffer.resize(std::max<std::size_t>(buffer.size(), compressBound(data.size())));
  deflate_quickly(data.substr(0, sample_size));
  if (data.size() <= sample_size)
    return;
  if (2 * length < sample_size)
    deflate_quickly(data);
  else
    pack_by_zlib(data, Z_NO_COMPRESSION);
}

void ZlibBlock::deflate_quickly(const std::string_view data)
{
#ifdef ADAFAC_WITH_ISAL
  isal_zstream stream;
  isal_deflate_stateless_init(&stream);
  stream.level = 1;
  stream.gzip_flag = IGZIP_ZLIB;
  stream.end_of_stream = 1;
  stream.next_in = reinterpret_cast<unsigned char *>(const_cast<char *>(data.data()));
  stream.avail_in = data.size();
  stream.next_out = buffer.data();
  stream.avail_out = buffer.size();
  if (isal_deflate_stateless(&stream) == COMP_OK)
  {
    length = stream.total_out;
    return;
  }
#endif
  pack_by_zlib(data, Z_BEST_SPEED);
}

void ZlibBlock::pack_by_zlib(const std::string_view data, const int level)
{
  uLongf packed = buffer.size();
  if (compress2(buffer.data(), &packed, reinterpret_cast<const Bytef *>(data.data()), data.size(), level) != Z_OK)
    throw std::bad_alloc();
  length = packed;
}
} // namespace adafac::internal
