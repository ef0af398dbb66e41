#include "input/cell_values.h"

#include "base/text.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace adafac::internal
{
std::size_t FieldFile::n_cells() const
{
  return std::accumulate(cells.begin(), cells.end(), std::size_t{1}, std::multiplies<>());
}

void FieldFile::warn(const std::string &warning)
{
  if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end())
    warnings.push_back(warning);
}

void CellValues::add(const std::string_view token, const std::size_t line, const std::size_t repeats)
{
  const std::optional<double> value = parse_number(token);
  if (!value)
    refuse(line, quote(token) + " is not a number.");
  if (!(*value >= 0. && std::isfinite(*value)))
    refuse(line, concatenate("entry ", count + 1, " is ", token,
                             ", but the coefficient must be positive and finite, or 0 for an inactive cell."));
  count += repeats;
  if (count <= expected)
    values.insert(values.end(), repeats, *value);
}

std::vector<double> CellValues::finish(const std::string &remark)
{
  if (count != expected)
    throw Error(
      concatenate(name, " holds ", count, " values", remark, ", but Coefficient/Cells asks for ", expected, "."));
  return std::move(values);
}

void CellValues::refuse(const std::size_t line, const std::string &reason) const
{
  throw Error(concatenate(name, ", line ", line, ": ", reason));
}
} // namespace adafac::internal
