#pragma once

#include "formats/fields/field_file.h"

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The arrays of an Eclipse deck with a value for each cell. What has not been set is not a number.
class DeckArrays
{
public:
  /// The first and the last cell along each axis, counted from zero.
  struct Box
  {
    std::size_t size() const;

    std::array<int, 3> first{};
    std::array<int, 3> last{};
  };

  DeckArrays(const std::vector<int> &cells, const FieldFile &file);

  Box whole() const { return {{}, {{cells[0] - 1, cells[1] - 1, cells[2] - 1}}}; }
  bool has(const std::string &name) const { return arrays.count(name) > 0; }

  /// Makes it on first use. A factor such as ACTNUM starts as 1, and so does PORV, of which only the zeros matter.
  std::vector<double> &operator[](const std::string &name);

  /// Calls action(number of the cell) in the deck's order.
  template <typename Action>
  void for_each_cell(const Box &box, const Action &action) const
  {
    for (std::size_t k = box.first[2]; k <= static_cast<std::size_t>(box.last[2]); ++k)
      for (std::size_t j = box.first[1]; j <= static_cast<std::size_t>(box.last[1]); ++j)
        for (std::size_t i = box.first[0]; i <= static_cast<std::size_t>(box.last[0]); ++i)
          action((k * cells[1] + j) * cells[0] + i);
  }

  /// A cell without a value takes that of the cell above it. Returns the first that then differs from the top layer.
  std::optional<std::size_t> fill_from_top(const std::string &name);

  /// Those that neither ACTNUM nor a factor of the pore volume sets to zero. The others may hold any placeholder.
  std::vector<bool> active_cells() const;

  /// Such as "(3, 1, 2)", counted from one.
  std::string name_cell(std::size_t cell) const;

  static bool is_factor(const std::string &name);

  const std::vector<int> cells;
  const std::size_t n_cells;

private:
  const FieldFile &file;
  std::map<std::string, std::vector<double>> arrays;
};

/// What is not an array by cell: DXV and its like, DEPTHZ, COORD and ZCORN.
using DeckLists = std::map<std::string, std::vector<double>>;

bool varies(const std::vector<double> &values);

/// The widths of the cells along each axis. There are none if the deck has no geometry, or corner points that are not
/// those of a rectilinear grid. Throws an Error for blocks that make no such grid.
std::vector<std::vector<double>> deck_widths(DeckArrays &arrays, const DeckLists &lists, FieldFile &file);
} // namespace adafac::internal
