// GSLIB's Geo-EAS format: a title, the number of variables, their names, and a row for each cell.

#include "base/text.h"
#include "base/text_file.h"
#include "formats/fields/cell_centres.h"
#include "formats/fields/cell_values.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
namespace
{
std::string_view take_line(std::string_view &text)
{
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return trim(line);
}

struct GslibHeader
{
  /// Leaves no variables if the text is of another format.
  explicit GslibHeader(const std::string_view text)
    : rows(text)
    , title(take_line(rows))
    , numbers(words(take_line(rows).substr(0, 500)))
  {
    constexpr int most_variables = 1000;
    const int n_variables = numbers.empty() ? 0 : parse_cell_count(numbers[0]);
    for (int i = 0; i < n_variables && n_variables <= most_variables; ++i)
    {
      const std::string_view name = take_line(rows);
      if (name.empty() || std::isalpha(static_cast<unsigned char>(name[0])) == 0 || parse_number(name))
        break;
      variables.emplace_back(name);
    }
    const std::vector<std::string> first_row = words(trim(rows).substr(0, 100));
    if (n_variables == 0 || static_cast<int>(variables.size()) != n_variables || first_row.empty() ||
        !parse_number(first_row[0]) || trim(rows).back() == '/' || numbers.back().back() == '/')
      variables.clear();
  }

  /// The numbers that describe the grid: on the second line as newer GSLIB programs write it, or in a title such as
  /// "7 5 3" or SGeMS's "grid (7x5x3)".
  std::vector<double> grid_numbers() const
  {
    std::vector<std::string> candidates(numbers.begin() + 1, numbers.end());
    if (candidates.size() < 3)
    {
      std::string counts(title.find('(') == std::string_view::npos ? title : title.substr(title.rfind('(')));
      std::replace_if(
        counts.begin(), counts.end(), [](const char c) { return c == '(' || c == ')' || c == 'x' || c == ','; }, ' ');
      candidates = words(counts);
    }
    std::vector<double> values;
    for (std::size_t i = 0; i < candidates.size() && parse_number(candidates[i]); ++i)
      values.push_back(*parse_number(candidates[i]));
    return values;
  }

  std::vector<int> stated_cells() const
  {
    std::vector<int> cells;
    for (const double number : grid_numbers())
      if (const int count = parse_cell_count(format_number(number)); count > 0 && cells.size() < 3)
        cells.push_back(count);
      else
        break;
    return cells.size() >= 2 ? cells : std::vector<int>();
  }

  /// After the counts, the second line has the centre of the first cell and then the cell size. A title has the origin
  /// and the size in either order, so it is clear only if the origin is no size, or is the centre of a first cell.
  void add_geometry(FieldHeader &header, FieldFile &file) const
  {
    const std::vector<double> values = grid_numbers();
    const auto for_all_axes = [&](const std::size_t first, const auto &test) {
      return values.size() >= first + 3 && header.cells.size() == 3 && test(first) && test(first + 1) &&
             test(first + 2);
    };
    const auto is_positive = [&](const std::size_t i) { return values[i] > 0. && std::isfinite(values[i]); };
    const bool has_centre = (numbers.size() >= 10 && for_all_axes(6, is_positive)) ||
                            (for_all_axes(6, is_positive) &&
                             for_all_axes(6, [&](const std::size_t i) { return values[i] == 2 * values[i - 3]; }));
    const bool may_come_first = !has_centre && for_all_axes(3, is_positive);
    const bool may_come_last = for_all_axes(6, is_positive);
    const bool are_alike = for_all_axes(6, [&](const std::size_t i) { return values[i] == values[i - 3]; });
    if (may_come_first != may_come_last || (may_come_first && are_alike))
    {
      for (std::size_t axis = 0; axis < 3; ++axis)
      {
        const double width = values[(may_come_first ? 3 : 6) + axis];
        const std::size_t origin = (may_come_first ? 6 : 3) + axis;
        header.widths.push_back({width});
        header.origin.push_back((origin < values.size() ? values[origin] : 0.) - (has_centre ? width / 2 : 0.));
      }
      header.widths_source = numbers.size() > 3 ? "the second line" : "the title";
    }
    else if (file.gives_widths && may_hold_a_size())
      file.warn(file.name + " may have a cell size in its title or second line, but in no clear form. The cells are " +
                "taken as cubes. Set Domain/Cell size.");
  }

  bool may_hold_a_size() const
  {
    const std::string folded = fold(title);
    const std::vector<std::string> all = words(folded);
    const auto n_numbers = std::count_if(all.begin(), all.end(), [](const std::string &w) { return parse_number(w); });
    return n_numbers > 4 || grid_numbers().size() > 4 || folded.find("dx") != std::string::npos ||
           folded.find("spacing") != std::string::npos || folded.find("cell size") != std::string::npos;
  }

  /// Calls action(word, line) for the values of a variable. Some programs wrap the rows, so only their count tells.
  template <typename Action>
  void for_each_value(const std::size_t column, const Action &action) const
  {
    std::size_t count = 0;
    for_each_line(rows, [&](const std::string_view line, const std::size_t number) {
      for (const std::string &word : words(line))
        if (count++ % variables.size() == column)
          action(word, number + 2 + variables.size());
    });
  }

  std::string_view rows;
  std::string_view title;
  std::vector<std::string> numbers;
  std::vector<std::string> variables;
};
} // namespace

bool is_gslib(const std::string_view text)
{
  return !GslibHeader(text).variables.empty();
}

void read_gslib(const std::string_view text, FieldFile &file, FieldSink &sink)
{
  const GslibHeader gslib(text);
  std::vector<std::size_t> columns;
  for (const std::string &keyword : file.keywords)
    columns.push_back(choose(keyword, gslib.variables, file.name + " has no variable"));
  CellCentres centres(gslib.variables, columns);
  for (std::size_t column = 0; column < gslib.variables.size() && file.keywords.empty(); ++column)
    if (!centres.axis_of(column))
      columns.push_back(column);
  if (file.keywords.empty() && columns.size() != 1)
    throw Error(file.name + " has several variables. Name one, or one per axis, in Coefficient/Keyword. " +
                offer("", gslib.variables));

  FieldHeader header{gslib.stated_cells(), static_cast<int>(columns.size())};
  for (std::size_t column = 0; column < gslib.variables.size(); ++column)
    if (const std::optional<int> axis = centres.axis_of(column))
      gslib.for_each_value(column, [&](const std::string &word, const std::size_t line) {
        if (!centres.add(*axis, word))
          throw Error(
            concatenate(file.name, ", line ", line, ": the coordinate ", quote(word), " is no finite number."));
      });
  if (!centres.empty() && !centres.describe_grid(header, file))
    file.warn(file.name + " has columns of coordinates that do not fill its grid along the axes. They are ignored, " +
              "and the rows are taken with x running fastest.");
  if (header.widths.empty())
    gslib.add_geometry(header, file);
  const bool states_cells = !header.cells.empty();
  if (!states_cells)
    header.cells = file.given_cells();

  const std::size_t n_cells = file.count_cells(header.cells, 2 * sizeof(double) * header.n_fields);
  std::vector<std::vector<double>> fields;
  for (const std::size_t column : columns)
  {
    CellValues values(file, n_cells);
    gslib.for_each_value(column, [&](const std::string &word, const std::size_t line) { values.add(word, line); });
    fields.push_back(
      centres.in_grid_order(values.finish(" of a variable", states_cells ? "its header" : "Coefficient/Cells")));
  }
  file.begin(header, sink);
  for (const std::vector<double> &field : fields)
    sink.add(field.data(), field.size());
}
} // namespace adafac::internal
