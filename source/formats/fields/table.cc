#include "base/text.h"
#include "base/text_file.h"
#include "formats/fields/cell_values.h"

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
bool is_digit(const char letter)
{
  return letter >= '0' && letter <= '9';
}

std::string_view without_table_comment(const std::string_view line)
{
  return line.substr(0, std::min(line.find('#'), line.find("--")));
}

/// Calls action(field) for each field that is not empty. A comma within quotes never separates.
template <typename Action>
void for_each_field(const std::string_view line, const bool commas_separate, const Action &action)
{
  bool quoted = false;
  std::size_t first = 0;
  for (std::size_t i = 0; i <= line.size(); ++i)
  {
    const char letter = i < line.size() ? line[i] : ' ';
    if (letter > ',' && letter != ';')
      continue;
    quoted = quoted != (letter == '"');
    if (letter == ' ' || letter == '\t' || letter == ';' || letter == '"' ||
        (letter == ',' && commas_separate && !quoted))
    {
      if (i > first)
        action(line.substr(first, i - first));
      first = i + 1;
    }
  }
}

std::string with_decimal_point(const std::string_view field)
{
  std::string number(field);
  std::replace(number.begin(), number.end(), ',', '.');
  return number;
}

bool holds_only_numbers(const std::string_view line)
{
  const auto numeric = [&](const bool commas_separate) {
    std::size_t n_fields = 0;
    std::size_t n_numbers = 0;
    for_each_field(line, commas_separate, [&](const std::string_view field) {
      ++n_fields;
      n_numbers += parse_number(with_decimal_point(field)) ? 1 : 0;
    });
    return n_fields > 0 && n_numbers == n_fields;
  };
  return numeric(true) || numeric(false);
}

/// What the rows of numbers show about their commas.
struct Survey
{
  std::size_t first_row = 0;

  /// The last row before it that is not empty. It may be a row of numbers with a fault.
  std::string last_header;

  std::size_t n_fields_with_decimal_commas = 0;
  bool has_semicolon = false;
  bool has_tab = false;
  bool has_point = false;

  /// Some comma cannot be a decimal mark.
  bool has_separating_comma = false;
};

Survey survey(const std::string_view text)
{
  Survey found;
  const bool has_comma = text.find(',') != std::string_view::npos;
  for_each_line(text, [&](const std::string_view whole_line, const std::size_t number) {
    if (found.first_row != 0 && !has_comma)
      return;
    const std::string_view line = trim(without_table_comment(whole_line));
    if (found.first_row == 0 && !holds_only_numbers(line))
    {
      if (!line.empty())
        found.last_header = concatenate("line ", number, ", ", quote(line));
      return;
    }
    found.first_row = found.first_row == 0 ? number : found.first_row;
    found.has_semicolon = found.has_semicolon || line.find(';') != std::string_view::npos;
    found.has_tab = found.has_tab || line.find('\t') != std::string_view::npos;
    found.has_point = found.has_point || line.find('.') != std::string_view::npos;
    for_each_field(line, false, [&](const std::string_view field) {
      ++found.n_fields_with_decimal_commas;
      const std::size_t comma = field.find(',');
      if (comma != std::string_view::npos &&
          (comma != field.rfind(',') || comma + 1 == field.size() || !is_digit(field[comma + 1])))
        found.has_separating_comma = true;
    });
  });
  return found;
}

/// Such as 1,234: one to three digits without a leading zero, a comma and three digits.
bool could_group_thousands(const std::string_view field)
{
  const std::size_t comma = field.find(',');
  return comma >= 1 && comma <= 3 && field[0] != '0' && field.size() == comma + 4 &&
         std::all_of(field.begin() + comma + 1, field.end(), is_digit);
}

/// A table with rows of one length should have a value, a line along x, a plane or the whole field in each.
void check_shape(const std::set<std::size_t> &row_lengths, const std::size_t n_values, FieldFile &file)
{
  if (row_lengths.size() != 1)
    return;
  const std::size_t columns = *row_lengths.begin();
  std::size_t fitting = 1;
  for (std::size_t axis = 0; axis < file.cells.size() && fitting < columns; ++axis)
    fitting *= file.cells[axis];

  // Exporters wrap a long list after a few values.
  constexpr std::size_t longest_wrapped_row = 12;
  constexpr std::size_t long_list = 1000;
  const bool is_wrapped = columns <= longest_wrapped_row && n_values >= long_list &&
                          std::count(file.cells.begin(), file.cells.end(), static_cast<int>(columns)) == 0;
  if (fitting != columns && !is_wrapped)
    file.warn(concatenate(file.name, " has ", n_values / columns, " rows of ", columns,
                          " columns, but Coefficient/Cells starts with ", file.cells[0],
                          ". Rows run along x: unless they are just wrapped, swap the axes of Coefficient/Cells or "
                          "transpose the table."));
}
} // namespace

void read_table(const std::string_view text, FieldFile &file, FieldSink &sink)
{
  const std::size_t expected = file.count_cells(file.given_cells(), sizeof(double));

  // Where the commas could be either separators or decimal marks, only one reading gives the right number of values.
  const Survey found = survey(text);
  const bool commas_separate =
    found.has_separating_comma || !(found.has_semicolon || found.has_tab ||
                                    (!found.has_point && (found.n_fields_with_decimal_commas == expected ||
                                                          found.n_fields_with_decimal_commas == file.dim * expected)));

  CellValues values(file, expected, file.dim);
  std::set<std::size_t> row_lengths;
  std::optional<std::pair<std::size_t, std::string>> doubtful;
  bool surely_decimal = found.has_semicolon;
  for_each_line(text, [&](const std::string_view line, const std::size_t number) {
    if (found.first_row == 0 || number < found.first_row)
      return;
    std::size_t row_length = 0;
    const bool has_comma = line.find(',') != std::string_view::npos;
    for_each_field(without_table_comment(line), commas_separate, [&](const std::string_view field) {
      ++row_length;
      if (!has_comma || field.find(',') == std::string_view::npos)
      {
        values.add(field, number);
        return;
      }
      if (found.has_point)
        values.refuse(
          number, quote(field) +
                    " has a comma, but the table also uses points. Use one decimal mark and no thousands separators.");
      surely_decimal = surely_decimal || !could_group_thousands(field);
      if (!doubtful)
        doubtful = {number, std::string(field)};
      values.add(with_decimal_point(field), number);
    });
    if (row_length > 0)
      row_lengths.insert(row_length);
  });
  if (doubtful && !surely_decimal)
    values.refuse(doubtful->first,
                  "the comma in " + quote(doubtful->second) +
                    " could mark decimals or thousands. Use decimal points, or semicolons between the values.");
  const std::vector<double> all =
    values.finish(found.last_header.empty()
                    ? ""
                    : " after " + found.last_header +
                        ", which is not all numbers and counts as a header (an Eclipse file needs Coefficient/Keyword)",
                  "Coefficient/Cells");

  // A column for each axis has the right count too, but another order.
  if (all.size() > expected && row_lengths == std::set<std::size_t>{static_cast<std::size_t>(file.dim)} &&
      file.cells[0] != file.dim)
    throw Error(concatenate(file.name, " has ", file.dim,
                            " columns and a row for each cell. The fields of the axes must "
                            "follow one another, each whole; coordinates do not belong in the table."));
  check_shape(row_lengths, all.size(), file);
  file.begin({file.cells, static_cast<int>(all.size() / expected)}, sink);
  sink.add(all.data(), all.size());
}
} // namespace adafac::internal
