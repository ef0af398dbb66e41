#pragma once

#include <string>
#include <string_view>
#include <vector>

// Both readers return exactly `expected` positive, finite values, or throw an Error that names the file and the line.
namespace adafac::internal
{
/// The values of one keyword in an Eclipse file.
std::vector<double>
parse_grdecl(std::string_view text, const std::string &name, const std::string &keyword, std::size_t expected);

/// All numbers of a table, row by row, after any title and header rows.
std::vector<double> parse_table(std::string_view text, const std::string &name, std::size_t expected);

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
