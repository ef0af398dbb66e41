#include "formats/fields/cell_values.h"

#include "base/text.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace adafac::internal
{
CellValues::CellValues(const FieldFile &file, const std::size_t n_cells, const int most_fields)
  : file(file)
  , n_cells(n_cells)
  , most_fields(most_fields)
{
  // Pages that a file of one field leaves untouched cost nothing. The count may also be a typing error.
  constexpr std::size_t harmless = 1U << 24U;
  values.reserve(std::min(harmless, n_cells * most_fields));
}

void CellValues::add(const std::string_view token, const std::size_t line)
{
  const std::optional<double> value = parse_number(token);
  if (!value)
    refuse(line, quote(token) + " is not a number.");
  if (!file.allows(*value))
    refuse(line, concatenate("entry ", count + 1, " is ", token, FieldFile::what_is_allowed));
  if (++count <= n_cells * most_fields)
    values.push_back(*value);
}

void CellValues::add_inactive()
{
  if (++count <= n_cells * most_fields)
    values.push_back(inactive_value);
}

std::vector<double> CellValues::finish(const std::string &remark, const std::string &promiser)
{
  if (count != n_cells && count != n_cells * most_fields)
    throw Error(
      concatenate(file.name, " holds ", count, " values", remark, ", but ", promiser, " asks for ", n_cells,
                  most_fields > 1 ? concatenate(", or ", n_cells * most_fields, " for a field per axis.") : "."));
  return std::move(values);
}

void CellValues::refuse(const std::size_t line, const std::string &reason) const
{
  throw Error(concatenate(file.name, ", line ", line, ": ", reason));
}
} // namespace adafac::internal
