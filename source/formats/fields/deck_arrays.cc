#include "formats/fields/deck_arrays.h"

#include "base/text.h"

#include <cmath>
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
  static const std::set<std::string> factors{"ACTNUM", "NTG",   "MULTPV", "PORV",  "MULTX",
                                             "MULTX-", "MULTY", "MULTY-", "MULTZ", "MULTZ-"};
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

std::optional<std::size_t> DeckArrays::fill_from_top(const std::string &name)
{
  std::vector<double> &values = (*this)[name];
  const std::size_t per_layer = n_cells / cells[2];
  std::optional<std::size_t> unlike_the_top;
  for (std::size_t cell = per_layer; cell < n_cells; ++cell)
    if (std::isnan(values[cell]) && !std::isnan(values[cell - per_layer]))
    {
      values[cell] = values[cell - per_layer];
      if (!unlike_the_top && values[cell] != values[cell % per_layer])
        unlike_the_top = cell;
    }
  return unlike_the_top;
}

std::vector<bool> DeckArrays::active_cells() const
{
  std::vector<bool> is_active(n_cells, true);
  for (const std::string name : {"ACTNUM", "NTG", "MULTPV", "PORV"})
    if (const auto found = arrays.find(name); found != arrays.end())
      for (std::size_t cell = 0; cell < n_cells; ++cell)
        is_active[cell] = is_active[cell] && found->second[cell] != 0.;
  return is_active;
}

std::string DeckArrays::name_cell(const std::size_t cell) const
{
  return concatenate("(", cell % cells[0] + 1, ", ", cell / cells[0] % cells[1] + 1, ", ",
                     cell / cells[0] / cells[1] + 1, ")");
}
} // namespace adafac::internal
