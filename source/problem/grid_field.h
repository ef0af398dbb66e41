#pragma once

#include "formats/fields/field_file.h"
#include "kernels/index.h"
#include "problem/label_ranges.h"

#include <adafac/parameters.h>

#include <deal.II/base/exceptions.h>

#include <array>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// eps on the cells of `Coefficient/File`, or of arrays that stand in for it, in bricks. Labels and bytes take one byte
/// per cell.
class GridField : private FieldSink
{
public:
  /// Reads and checks the whole file. If it is large and `n_sharing` ranks will each need a part, it keeps no values
  /// until keep() says which.
  GridField(const CoefficientParameters &parameters,
            int dim,
            const DomainParameters *grid,
            int n_sharing,
            const std::vector<CellArray> &arrays = {});

  /// The first and last cell of a box.
  using Box = std::pair<Index, Index>;

  /// Makes sure that these cells are there, which may read the file again.
  void keep(const std::vector<Box> &boxes);

  std::size_t n_bytes() const { return bytes.size() + numbers.size() * sizeof(double); }
  bool is_whole() const { return keeps_all; }
  bool is_anisotropic() const { return header.n_fields > 1 || (labels && labels->is_anisotropic); }

  double value(const Index &cell, const int axis) const { return value_at(place_of(cell), axis); }

  /// The values of some cells in one row along x.
  void copy_row(const std::vector<int> &xs, int y, int z, int axis, double *values) const;

  FieldFile file;
  FieldHeader header;

private:
  static constexpr std::size_t not_kept = -1;

  void begin(const FieldHeader &found) override;
  void add(const double *values, std::size_t count) override;

  void choose_storage();
  void allocate(const std::vector<bool> &is_kept);
  void read();
  /// Some cells that follow each other along an axis, within one brick.
  void store(Index cell, int axis, const double *values, int count);

  double value_at(const std::size_t place, const int axis) const
  {
    return palette.empty() ? numbers[place * header.n_fields + axis] : palette[bytes[place]][axis];
  }

  std::size_t brick_of(const Index &cell) const
  {
    return (std::size_t{1} * (cell[2] >> shifts[2]) * n_bricks[1] + (cell[1] >> shifts[1])) * n_bricks[0] +
           (cell[0] >> shifts[0]);
  }

  std::size_t place_of(const Index &cell) const
  {
    Assert(starts[brick_of(cell)] != not_kept, dealii::ExcMessage("keep() has not asked for this cell."));
    const auto within = [&](const int axis) { return cell[axis] & ((1 << shifts[axis]) - 1); };
    return starts[brick_of(cell)] + (((within(2) << shifts[1]) + within(1)) << shifts[0]) + within(0);
  }

  const int n_sharing;
  std::optional<LabelRanges> labels;
  bool keeps_all = true;

  Index cells{{1, 1, 1}};
  Index shifts{};
  Index n_bricks{};
  std::vector<std::size_t> starts;

  /// The values are in `bytes` if there is a palette, and otherwise in `numbers`.
  std::vector<std::array<double, 3>> palette;
  std::vector<std::uint8_t> bytes;
  std::vector<double> numbers;

  /// While the file is read: the next cell, in the file's order of axes, and its field.
  Index cursor{};
  int field = 0;
  double largest_value = 0;
};
} // namespace adafac::internal
