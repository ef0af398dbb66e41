#include "input/deck_reader.h"

#include "base/text.h"

#include <adafac/error.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <utility>

namespace adafac::internal
{
namespace
{
using Keywords = std::set<std::string>;

/// Keywords whose records edit arrays, with the item that names the edited one.
const std::map<std::string, std::size_t> editing_keywords{
  {"ADD", 0},      {"ADDREG", 0},   {"COPY", 1},     {"COPYBOX", 0},  {"COPYREG", 1}, {"EQUALREG", 0}, {"EQUALS", 0},
  {"MAXVALUE", 0}, {"MINVALUE", 0}, {"MULTIPLY", 0}, {"MULTIREG", 0}, {"OPERATE", 0}, {"OPERATER", 0}};
const Keywords applied_edits{"ADD", "COPY", "EQUALS", "MAXVALUE", "MINVALUE", "MULTIPLY"};

/// These change connections or permeabilities in ways that a value per cell cannot hold.
const Keywords connection_keywords{"MULTFLT", "MULTREGT", "NNC",    "EDITNNC", "EDITNNCR", "TRANX",
                                   "TRANY",   "TRANZ",    "PERMXY", "PERMYZ",  "PERMZX",   "CARFIN"};

/// These hold or shape the grid in ways that cannot be read.
const Keywords foreign_grid_keywords{"IMPORT", "GDFILE", "COARSEN", "RADIAL", "SPIDER", "DUALPORO", "DUALPERM"};

/// These take cells out by their pore volume.
const Keywords pore_volume_keywords{"MINPV", "MINPVV", "MINPORV", "PINCH"};

const Keywords sections_after_the_grid{"PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE"};
const Keywords usual_arrays{"PERMX", "PERMY", "PERMZ", "PORO", "DX", "DY", "DZ", "TOPS"};
const Keywords list_keywords{"DXV", "DYV", "DZV", "COORD", "ZCORN"};

std::vector<int> without_ones(std::vector<int> counts)
{
  counts.erase(std::remove(counts.begin(), counts.end(), 1), counts.end());
  return counts;
}

/// Splits count*value. The count is zero if it is malformed.
std::pair<std::uint32_t, std::string_view> split_repeat(const std::string_view token)
{
  const std::size_t star = token.find('*');
  if (star == std::string_view::npos)
    return {1, token};
  std::uint32_t repeats = 1;
  const auto [stop, fault] = std::from_chars(token.data(), token.data() + star, repeats);
  return {star == 0 || (fault == std::errc() && stop == token.data() + star) ? repeats : 0, token.substr(star + 1)};
}
} // namespace

void DeckReader::read(const std::string_view text, const std::string &name)
{
  Source source{DeckTokens(text), name};
  for (auto token = source.tokens.next(); token && !has_ended; token = source.tokens.next())
    if (!token->empty() && std::isalpha(static_cast<unsigned char>(token->front())) != 0)
    {
      const std::string keyword = upper_case(*token);
      if (keyword == "ENDINC")
        return;
      read_keyword(keyword, source);
    }
}

DeckArrays &DeckReader::arrays()
{
  if (!by_cell)
  {
    std::vector<int> cells = file.given_cells();
    cells.resize(3, 1);
    by_cell.emplace(cells, file);
  }
  return *by_cell;
}

bool DeckReader::is_followed(const std::string &array) const
{
  return wanted.count(array) + usual_arrays.count(array) > 0 || DeckArrays::is_factor(array);
}

void DeckReader::read_keyword(const std::string &keyword, Source &source)
{
  if (seen.size() < 20 && keyword.size() <= 8 && editing_keywords.count(keyword) == 0)
    seen.insert(keyword);

  if (is_followed(keyword))
    read_array(keyword, source);
  else if (list_keywords.count(keyword) > 0)
    read_list(keyword, source);
  else if (keyword == "DIMENS" || keyword == "SPECGRID")
    read_size(keyword, source);
  else if (keyword == "BOX")
    input_box = read_box(read_record(source), 0, arrays().whole(), source);
  else if (keyword == "ENDBOX" || keyword == "EDIT")
    input_box.reset();
  else if (editing_keywords.count(keyword) > 0)
    read_edits(keyword, source);
  else if (keyword == "INCLUDE")
    include(source);
  else if (keyword == "PATHS")
    for (Record record = source.tokens.record(); record.size() > 1; record = source.tokens.record())
      path_aliases["$" + record[0]] = record[1];
  else if (connection_keywords.count(keyword) > 0 || (file.gives_mesh && foreign_grid_keywords.count(keyword) > 0))
    refuse(source, keyword + " changes the flow, but is not supported. Remove it to solve without it.");
  else if (foreign_grid_keywords.count(keyword) + pore_volume_keywords.count(keyword) > 0)
    file.warn(file.name + ": " + keyword + " is ignored. A reservoir simulator may solve on other cells.");
  else if (keyword == "END" || sections_after_the_grid.count(keyword) > 0)
  {
    input_box.reset();
    has_ended = by_cell && std::all_of(wanted.begin(), wanted.end(), [&](const std::string &array) {
                  return by_cell->has(array) || (file.keywords.empty() && by_cell->has("PERMX"));
                });
  }
  else if (keyword == "TITLE")
    source.tokens.skip_next_line();
  else if (keyword.rfind("RPT", 0) == 0 && keyword.rfind("RPTONLY", 0) != 0 && keyword != "RPTRUNSP")
    source.tokens.record();
  else if (keyword == "SKIP")
    for (auto token = source.tokens.next(); token && upper_case(*token) != "ENDSKIP";)
      token = source.tokens.next();
}

template <typename Action>
void DeckReader::for_each_value(const std::string &keyword, Source &source, const Action &action) const
{
  while (const auto token = source.tokens.next())
  {
    if (*token == "/")
      return;
    const auto [repeats, item] = split_repeat(*token);
    if (repeats == 0)
      refuse(source, quote(*token) + " is not a repeat of the form count*value.");
    const std::optional<double> value = item.empty() ? std::optional<double>(NAN) : parse_number(item);
    if (!value || (!item.empty() && !std::isfinite(*value)))
      refuse(source, quote(item) + " under " + keyword + " is not a finite number. Is the slash before it missing?");
    action(*value, repeats);
  }
  throw Error(source.name + ": " + keyword + " does not end with a slash, so the file may be cut short.");
}

DeckReader::Record DeckReader::read_record(Source &source) const
{
  constexpr std::uint32_t most_items = 20;
  Record record;
  for (const std::string &token : source.tokens.record())
  {
    const auto [repeats, item] = split_repeat(token);
    if (repeats == 0)
      refuse(source, quote(token) + " is not a repeat of the form count*value.");
    record.insert(record.end(), std::min(repeats, most_items), upper_case(trim(item)));
  }
  return record;
}

void DeckReader::read_size(const std::string &keyword, Source &source)
{
  Record record = read_record(source);
  record.resize(3);
  std::vector<int> cells;
  for (const std::string &item : record)
    cells.push_back(item.empty() ? 1 : parse_cell_count(item));
  const std::string stated = keyword + " is " + join(record, " x ");
  if (std::count(cells.begin(), cells.end(), 0) > 0 || (states_its_size && cells != by_cell->cells))
    refuse(source, stated + (states_its_size ? ", unlike the size before." : ", which is no size of a grid."));

  // A section in any plane is a 2D field.
  if (!file.cells.empty() && without_ones(cells) != without_ones(file.cells) && !file.gives_mesh)
    file.warn(place(source) + ": " + stated + ", which contradicts Coefficient/Cells. Are the axes swapped?");
  else if (!by_cell)
  {
    by_cell.emplace(cells, file);
    states_its_size = true;
  }
}

void DeckReader::read_array(const std::string &keyword, Source &source)
{
  const DeckArrays::Box box = input_box.value_or(arrays().whole());
  std::vector<double> values;
  std::size_t count = 0;
  for_each_value(keyword, source, [&](const double value, const std::size_t repeats) {
    if (wanted.count(keyword) > 0 && !std::isnan(value) && !file.allows(value))
      refuse(source, concatenate("entry ", count + 1, " of ", keyword, " is ", value, FieldFile::what_is_allowed));
    count += repeats;
    if (count <= box.size())
      values.insert(values.end(), repeats, value);
  });

  // The geometry may be given for the top layer alone. An array that the field does not use need not fit.
  const bool is_geometry = keyword[0] == 'D' || keyword == "TOPS";
  const bool is_needed =
    wanted.count(keyword) > 0 || DeckArrays::is_factor(keyword) || (is_geometry && file.gives_widths);
  const std::size_t per_layer = box.size() / (box.last[2] + 1 - box.first[2]);
  if (count > box.size() || (count < box.size() && !(is_geometry && wanted.count(keyword) == 0 && count >= per_layer)))
  {
    if (!is_needed)
      return;
    throw Error(concatenate(source.name, " holds ", count, " values under ", keyword, ", but ",
                            input_box         ? "the BOX"
                            : states_its_size ? "the size of its grid"
                                              : "Coefficient/Cells",
                            " asks for ", box.size(), "."));
  }
  std::vector<double> &array = arrays()[keyword];
  std::size_t next = 0;
  arrays().for_each_cell(box, [&](const std::size_t cell) {
    if (next < values.size() && !std::isnan(values[next]))
      array[cell] = values[next];
    ++next;
  });
}

void DeckReader::read_list(const std::string &keyword, Source &source)
{
  std::vector<double> &values = lists[keyword];
  values.clear();
  const bool is_kept = file.gives_widths || keyword[0] == 'D';
  for_each_value(keyword, source, [&](const double value, const std::size_t repeats) {
    if (is_kept && 3. * sizeof(double) * static_cast<double>(values.size() + repeats) > file.available_bytes)
      refuse(source, keyword + " has more values than fit the memory.");
    values.insert(values.end(), is_kept ? repeats : 0, value);
  });
}

DeckArrays::Box DeckReader::read_box(const Record &record,
                                     const std::size_t first,
                                     const DeckArrays::Box &otherwise,
                                     const Source &source)
{
  const DeckArrays::Box whole = arrays().whole();
  DeckArrays::Box box = whole;
  bool is_given = false;
  for (std::size_t i = 0; i < 6 && first + i < record.size(); ++i)
    if (!record[first + i].empty())
    {
      (i % 2 == 0 ? box.first : box.last)[i / 2] = parse_cell_count(record[first + i]) - 1;
      is_given = true;
    }
  for (int axis = 0; axis < 3; ++axis)
    if (box.first[axis] < 0 || box.first[axis] > box.last[axis] || box.last[axis] > whole.last[axis] ||
        record.size() > first + 6)
      refuse(source, "the box in " + quote(join(record, " ")) + " is not within the " + format_cells(arrays().cells) +
                       " cells. Is a slash missing?");
  return is_given ? box : otherwise;
}

void DeckReader::read_edits(const std::string &editor, Source &source)
{
  // The records end with an empty one. One without a box has that of the record before it.
  const std::size_t target = editing_keywords.at(editor);
  std::optional<DeckArrays::Box> box = input_box;
  for (Record record = read_record(source); !record.empty(); record = read_record(source))
  {
    record.resize(std::max<std::size_t>(record.size(), 2));
    const std::string &array = record[target];
    const bool is_applied = applied_edits.count(editor) > 0;
    if (connection_keywords.count(array) > 0 || (!is_applied && is_followed(array) && array != "PORO"))
      refuse(source,
             "the file edits " + array + " with " + editor + ", which is not supported. Export the final values.");
    if (!is_applied)
      continue;
    box = read_box(record, 2, box.value_or(arrays().whole()), source);
    if (is_followed(array))
      apply_edit(editor, record, *box, source);
  }
}

void DeckReader::apply_edit(const std::string &editor,
                            const Record &record,
                            const DeckArrays::Box &box,
                            const Source &source)
{
  const std::string &name = record[editing_keywords.at(editor)];
  const std::string &read_name = record[0];
  if (editor != "EQUALS" && !arrays().has(read_name) && !DeckArrays::is_factor(read_name))
  {
    if (wanted.count(name) > 0 || DeckArrays::is_factor(name))
      refuse(source, editor + " needs " + read_name + ", which " +
                       (is_followed(read_name) ? "has no values yet." : "is not supported. Export the final values."));
    return;
  }
  std::vector<double> &values = arrays()[name];
  if (editor == "COPY")
  {
    const std::vector<double> &original = arrays()[read_name];
    arrays().for_each_cell(box, [&](const std::size_t cell) { values[cell] = original[cell]; });
    return;
  }

  const double operand = parse_number(record[1]).value_or(NAN);
  if (!std::isfinite(operand))
    refuse(source, editor + " of " + name + " needs a number, not " + quote(record[1]) + ".");
  const auto edit = [&](const auto &operation) {
    arrays().for_each_cell(box, [&](const std::size_t cell) { values[cell] = operation(values[cell]); });
  };
  if (editor == "EQUALS")
    edit([=](double) { return operand; });
  else if (editor == "ADD")
    edit([=](const double value) { return value + operand; });
  else if (editor == "MULTIPLY")
    edit([=](const double value) { return value * operand; });
  else if (editor == "MINVALUE")
    edit([=](const double value) { return std::max(value, operand); });
  else
    edit([=](const double value) { return std::min(value, operand); });
}

void DeckReader::include(Source &source)
{
  constexpr int most_included = 200;
  const Record items = source.tokens.record();
  if (items.empty())
    refuse(source, "INCLUDE names no file.");
  if (++n_included > most_included)
    refuse(source, concatenate("INCLUDE reads more than ", most_included, " files. Does one include itself?"));

  // Eclipse takes every path from the folder of the main file.
  std::string path(trim(items[0]));
  std::replace(path.begin(), path.end(), '\\', '/');
  if (const auto alias = path_aliases.find(path.substr(0, path.find('/'))); alias != path_aliases.end())
    path.replace(0, alias->first.size(), alias->second);
  path = (std::filesystem::path(file.name).parent_path() / path).string();
  std::string text;
  try
  {
    text = file.load(path);
  }
  catch (const Error &error)
  {
    if (file.gives_mesh)
      refuse(source, std::string("INCLUDE fails. ") + error.what());
    file.warn(place(source) + ": INCLUDE is skipped, with any edits of the field that it holds. " + error.what());
  }
  const std::string outer = std::exchange(included_from, " (INCLUDE in " + place(source) + ")");
  read(text, path);
  included_from = outer;
}

std::string DeckReader::place(const Source &source) const
{
  return concatenate(source.name, ", line ", source.tokens.line());
}

void DeckReader::refuse(const Source &source, const std::string &reason) const
{
  throw Error(place(source) + included_from + ": " + reason);
}
} // namespace adafac::internal
