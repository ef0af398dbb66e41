#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

// Both readers return one finite value per cell that is not negative, or throw an Error that names the file and the
// line.
namespace adafac::internal
{
/// A file of cell values, and what a reader has to say about it.
struct FieldFile
{
  std::size_t n_cells() const;

  /// Keeps each warning once.
  void warn(const std::string &warning);

  std::string name;

  /// Along each axis.
  std::vector<int> cells;

  /// Returns the text of a file that this one includes, or throws an Error.
  std::function<std::string(const std::string &path)> load;

  std::vector<std::string> warnings;
};

/// The values of one keyword in an Eclipse file. Whatever else would change the field is refused or warned of.
std::vector<double> parse_grdecl(std::string_view text, FieldFile &file, const std::string &keyword);

/// All numbers of a table, row by row, after any title and header rows.
std::vector<double> parse_table(std::string_view text, FieldFile &file);

/// Collects the values of a file and checks each, and their number.
class CellValues
{
public:
  CellValues(std::string name, const std::size_t expected)
    : name(std::move(name))
    , expected(expected)
  {}

  void add(std::string_view token, std::size_t line, std::size_t repeats = 1);

  /// `remark` ends the message if the count is wrong.
  std::vector<double> finish(const std::string &remark);

  [[noreturn]] void refuse(std::size_t line, const std::string &reason) const;

private:
  const std::string name;
  const std::size_t expected;
  std::size_t count = 0;
  std::vector<double> values;
};
} // namespace adafac::internal
