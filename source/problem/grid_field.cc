#include "problem/grid_field.h"

#include "base/memory.h"
#include "base/text.h"
#include "base/text_file.h"

#include <algorithm>
#include <string>

namespace adafac::internal
{
GridField::GridField(const CoefficientParameters &parameters,
                     const int dim,
                     const DomainParameters *grid,
                     const int n_sharing,
                     const std::vector<CellArray> &arrays)
  : file{arrays.empty() ? parameters.file : "the array", dim, parameters.cells, split(parameters.keyword, ',')}
  , n_sharing(n_sharing)
{
  require(!file.name.empty(), grid != nullptr ? "Domain/Shape = grid" : "Coefficient/Model = grid file",
          " needs a Coefficient/File.");
  require(file.cells.empty() || static_cast<int>(file.cells.size()) == dim, "Coefficient/Cells has ", file.cells.size(),
          " values, but Dimension is ", dim, ".");
  require(file.keywords.size() <= 1 || static_cast<int>(file.keywords.size()) == dim,
          "Coefficient/Keyword: ", quote(parameters.keyword), " has ", file.keywords.size(),
          " components. Allowed: 1, or ", dim, " for a diagonal tensor.");
  if (!trim(parameters.materials).empty())
    labels.emplace(parameters.materials, dim);
  file.data_type = parameters.data_type == "auto" ? "" : parameters.data_type;
  file.load = [](const std::string &path) { return read_text_file(path, "Coefficient/File"); };
  file.arrays = arrays;
  file.channel = parameters.channel;
  file.has_labels = labels.has_value();
  file.gives_mesh = grid != nullptr;
  file.gives_widths = grid != nullptr && grid->cell_size.empty();
  if (grid != nullptr)
    file.subdivisions.assign(grid->subdivisions.begin(), grid->subdivisions.end());
  file.available_bytes = available_memory(1);

  read();
  if (labels)
  {
    labels->refuse_missing(file.name);
    if (const std::optional<std::string> warning = labels->lone_entry(file.name))
      file.warn(*warning);
  }
  else if (header.has_bytes && largest_value > 1.)
    file.warn("The bytes of " + file.name +
              " are taken as eps. If they are labels, map them with Coefficient/Materials.");
}

void GridField::read()
{
  cursor = {};
  field = 0;
  read_field(file, *this);
}

void GridField::begin(const FieldHeader &found)
{
  if (!starts.empty())
  {
    require(found.cells == header.cells && found.n_fields == header.n_fields && found.has_bytes == header.has_bytes,
            file.name, " has changed during the run.");
    return;
  }
  header = found;
  require(!labels || header.n_fields == 1, "Coefficient/Materials maps one field of labels, but ", file.name, " gives ",
          header.n_fields, ".");
  choose_storage();

  constexpr double small_field = 1 << 24;
  const double bytes_per_cell = palette.empty() ? sizeof(double) * header.n_fields : 1.;
  const auto n_cells = static_cast<double>(file.count_cells(header.cells, bytes_per_cell / n_sharing));
  keeps_all = n_sharing == 1 || n_cells * bytes_per_cell <= small_field;

  std::copy(header.cells.begin(), header.cells.end(), cells.begin());
  const int largest_shift = file.dim == 2 ? 6 : 4;
  for (int axis = 0; axis < 3; ++axis)
  {
    while (shifts[axis] < largest_shift && 1 << shifts[axis] < cells[axis])
      ++shifts[axis];
    n_bricks[axis] = ((cells[axis] - 1) >> shifts[axis]) + 1;
  }
  allocate(std::vector<bool>(std::size_t{1} * n_bricks[0] * n_bricks[1] * n_bricks[2], keeps_all));
}

void GridField::choose_storage()
{
  constexpr std::size_t n_bytes = 256;
  if (labels)
  {
    // The last entry is for the cells that the file takes out.
    require(labels->eps.size() < n_bytes, "Coefficient/Materials has more than ", n_bytes - 1, " entries.");
    palette = labels->eps;
    palette.emplace_back();
  }
  else if (header.has_bytes)
    for (std::size_t value = 0; value < n_bytes; ++value)
      palette.emplace_back().fill(static_cast<double>(value));
}

void GridField::allocate(const std::vector<bool> &is_kept)
{
  std::size_t size = 0;
  starts.assign(is_kept.size(), not_kept);
  for (std::size_t brick = 0; brick < is_kept.size(); ++brick)
    if (is_kept[brick])
      starts[brick] = std::exchange(size, size + (std::size_t{1} << (shifts[0] + shifts[1] + shifts[2])));
  bytes = {};
  numbers = {};
  if (palette.empty())
    numbers.resize(size * header.n_fields);
  else
    bytes.resize(size);
}

void GridField::keep(const std::vector<Box> &boxes)
{
  if (keeps_all)
    return;
  std::vector<bool> is_wanted(starts.size());
  bool lacks_some = false;
  for (const auto &[first, last] : boxes)
    for (int z = first[2] >> shifts[2]; z <= last[2] >> shifts[2]; ++z)
      for (int y = first[1] >> shifts[1]; y <= last[1] >> shifts[1]; ++y)
        for (int x = first[0] >> shifts[0]; x <= last[0] >> shifts[0]; ++x)
        {
          const std::size_t brick = brick_of({{x << shifts[0], y << shifts[1], z << shifts[2]}});
          is_wanted[brick] = true;
          lacks_some = lacks_some || starts[brick] == not_kept;
        }
  if (!lacks_some)
    return;
  allocate(is_wanted);
  read();
}

void GridField::add(const double *values, const std::size_t count)
{
  const bool is_transposed = header.order == FieldHeader::Order::x_slowest;
  const Index ends = is_transposed ? Index{{cells[2], cells[1], cells[0]}} : cells;
  const int fastest = is_transposed ? 2 : 0;
  for (const double *end = values + count; values != end;)
  {
    Index cell = is_transposed ? Index{{cursor[2], cursor[1], cursor[0]}} : cursor;
    if (header.order == FieldHeader::Order::rows_from_top)
      cell[1] = cells[1] - 1 - cell[1];
    const int end_of_brick = std::min(ends[0], ((cursor[0] >> shifts[fastest]) + 1) << shifts[fastest]);
    const auto n = static_cast<int>(std::min<std::ptrdiff_t>(end - values, end_of_brick - cursor[0]));
    store(cell, fastest, values, n);
    values += n;
    cursor[0] += n - 1;

    int axis = 0;
    while (axis < 3 && ++cursor[axis] == ends[axis])
      cursor[axis++] = 0;
    field += axis / 3;
  }
}

void GridField::copy_row(const std::vector<int> &xs, const int y, const int z, const int axis, double *values) const
{
  // Within a brick, the cells of a row follow each other.
  for (std::size_t i = 0; i < xs.size();)
  {
    const std::size_t before = place_of({{xs[i], y, z}}) - xs[i];
    const auto copy = [&, brick = xs[i] >> shifts[0], shift = shifts[0]](const auto &value_of) {
      for (const std::size_t end = xs.size(); i < end && xs[i] >> shift == brick; ++i)
        values[i] = value_of(before + xs[i]);
    };
    if (palette.empty())
      copy([first = &numbers[axis], step = header.n_fields](const std::size_t place) { return first[place * step]; });
    else
      copy([=, table = palette.data(), codes = bytes.data()](const std::size_t place) {
        return table[codes[place]][axis];
      });
  }
}

void GridField::store(Index cell, const int axis, const double *values, const int count)
{
  const bool is_kept = starts[brick_of(cell)] != not_kept;
  const std::size_t first = is_kept ? place_of(cell) : 0;
  const std::size_t stride = axis == 0 ? 1 : std::size_t{1} << (shifts[0] + shifts[1]);
  double largest = largest_value;
  for (int i = 0; i < count; ++i, ++cell[axis])
  {
    const double value = values[i];
    const bool is_inactive = value == inactive_value;
    if (!is_inactive && !file.allows(value))
      throw Error(concatenate(file.name, ": the value at x, y, z = ", cell[0], ", ", cell[1], ", ", cell[2], " is ",
                              value, FieldFile::what_is_allowed));
    largest = std::max(largest, value);
    const int entry = !labels ? 0 : is_inactive ? static_cast<int>(palette.size()) - 1 : labels->find(value);
    if (is_kept && palette.empty())
      numbers[(first + i * stride) * header.n_fields + field] = is_inactive ? 0. : value;
    else if (is_kept)
      bytes[first + i * stride] = static_cast<std::uint8_t>(labels ? std::max(0, entry) : is_inactive ? 0. : value);
  }
  largest_value = largest;
}
} // namespace adafac::internal
