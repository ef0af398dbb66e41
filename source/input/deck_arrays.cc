#include "input/deck_arrays.h"

#include "base/text.h"

#include <set>

namespace adafac::internal
{
std::size_t DeckArrays::Box::size() const
{
  std::size_t count = 1;
  for (int axis = 0; axis < 3; ++axis)
    count *= last[axis] + 1 - first[axis];
  return count;
}

DeckArrays::DeckArrays(const std::vector<int> &cells, const FieldFile &file)
  : cells(cells)
  , n_cells(file.count_cells(cells, sizeof(double)))
  , file(file)
{}

bool DeckArrays::is_factor(const std::string &name)
{
  static const std::set<std::string> factors{"ACTNUM", "NTG", "MULTX", "MULTX-", "MULTY", "MULTY-", "MULTZ", "MULTZ-"};
  return factors.count(name) > 0;
}

std::vector<double> &DeckArrays::operator[](const std::string &name)
{
  if (!has(name))
  {
    file.count_cells(cells, sizeof(double) * (static_cast<double>(arrays.size()) + 2));
    arrays[name].assign(n_cells, is_factor(name) ? 1. : NAN);
  }
  return arrays[name];
}

void DeckArrays::fill_from_top(const std::string &name)
{
  std::vector<double> &values = (*this)[name];
  const std::size_t per_layer = n_cells / cells[2];
  for (std::size_t cell = per_layer; cell < n_cells; ++cell)
    if (std::isnan(values[cell]))
      values[cell] = values[cell - per_layer];
}

std::string DeckArrays::name_cell(const std::size_t cell) const
{
  return concatenate("(", cell % cells[0] + 1, ", ", cell / cells[0] % cells[1] + 1, ", ",
                     cell / cells[0] / cells[1] + 1, ")");
}
} // namespace adafac::internal
