#pragma once

#include "formats/fields/field_file.h"

#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// Collects the values of a text file and checks each, and their number.
class CellValues
{
public:
  /// The file holds `most_fields` or one.
  CellValues(const FieldFile &file, std::size_t n_cells, int most_fields = 1);

  void add(std::string_view token, std::size_t line);

  void add_inactive();

  /// For the message if the count is wrong: `remark` follows the count, and `promiser` has said how many cells there
  /// are.
  std::vector<double> finish(const std::string &remark, const std::string &promiser);

  [[noreturn]] void refuse(std::size_t line, const std::string &reason) const;

private:
  const FieldFile &file;
  const std::size_t n_cells;
  const int most_fields;
  std::size_t count = 0;
  std::vector<double> values;
};
} // namespace adafac::internal
