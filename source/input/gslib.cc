// GSLIB's Geo-EAS format: a title, the number of variables, their names, and a row for each cell.

#include "base/text.h"
#include "input/cell_values.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <algorithm>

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
    if (static_cast<int>(variables.size()) != n_variables || first_row.empty() || !parse_number(first_row[0]) ||
        trim(rows).back() == '/')
      variables.clear();
  }

  /// From the second line as newer GSLIB programs write it, or a title such as "7 5 3" or SGeMS's "grid (7x5x3)".
  std::vector<int> stated_cells() const
  {
    std::vector<std::string> candidates(numbers.begin() + 1, numbers.end());
    if (candidates.size() < 3)
    {
      std::string counts(title.find('(') == std::string_view::npos ? title : title.substr(title.rfind('(')));
      std::replace_if(
        counts.begin(), counts.end(), [](const char c) { return c == '(' || c == ')' || c == 'x' || c == ','; }, ' ');
      candidates = words(counts);
    }
    std::vector<int> cells;
    for (std::size_t i = 0; i < 3 && i < candidates.size() && parse_cell_count(candidates[i]) > 0; ++i)
      cells.push_back(parse_cell_count(candidates[i]));
    return cells.size() >= 2 ? cells : std::vector<int>();
  }

  /// The second line may go on with the centre of the first cell and the cell size.
  void add_geometry(FieldHeader &header) const
  {
    for (std::size_t axis = 0; axis < 3 && numbers.size() >= 10 && header.cells.size() == 3; ++axis)
    {
      const double width = parse_number(numbers[7 + axis]).value_or(0.);
      header.widths.push_back({width});
      header.origin.push_back(parse_number(numbers[4 + axis]).value_or(NAN) - width / 2);
    }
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
  if (file.keywords.empty() && gslib.variables.size() > 1)
    throw Error(file.name + " has several variables. Name one, or one per axis, in Coefficient/Keyword. " +
                offer("", gslib.variables));
  std::vector<std::size_t> columns(file.keywords.empty() ? 1 : 0);
  for (const std::string &keyword : file.keywords)
    columns.push_back(choose(keyword, gslib.variables, file.name + " has no variable"));

  FieldHeader header{gslib.stated_cells(), static_cast<int>(columns.size())};
  const bool states_cells = !header.cells.empty();
  gslib.add_geometry(header);
  if (!states_cells)
    header.cells = file.given_cells();
  std::vector<CellValues> fields(columns.size(),
                                 CellValues(file, file.count_cells(header.cells, sizeof(double) * header.n_fields)));

  // Some programs wrap the rows, so only the count of a value tells its variable.
  std::size_t count = 0;
  for_each_line(gslib.rows, [&](const std::string_view line, const std::size_t number) {
    for (const std::string &word : words(line))
    {
      for (std::size_t field = 0; field < columns.size(); ++field)
        if (count % gslib.variables.size() == columns[field])
          fields[field].add(word, number + 2 + gslib.variables.size());
      ++count;
    }
  });
  std::vector<std::vector<double>> values;
  values.reserve(fields.size());
  for (CellValues &field : fields)
    values.push_back(field.finish(" of a variable", states_cells ? "its header" : "Coefficient/Cells"));
  file.begin(header, sink);
  for (const std::vector<double> &field : values)
    sink.add(field.data(), field.size());
}
} // namespace adafac::internal
