#include "formats/fields/deck_reader.h"

#include "base/text.h"
#include "formats/fields/deck_keywords.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <filesystem>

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

const Keywords usual_arrays{"PERMX", "PERMY", "PERMZ", "PORO", "DX", "DY", "DZ", "TOPS"};
const Keywords list_keywords{"DXV", "DYV", "DZV", "DEPTHZ", "COORD", "ZCORN"};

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

bool has_slash(DeckTokens line)
{
  for (auto item = line.next(); item; item = line.next())
    if (*item == "/")
      return true;
  return false;
}
} // namespace

void DeckReader::read(const std::string_view text)
{
  read_file(text, file.name);
  if (!unknown.empty())
    file.warn(file.name + " has keywords that adafac does not know, and so ignores: " +
              join({unknown.begin(), unknown.end()}, ", ") + ". Check that they do not change the grid or its flow.");
}

void DeckReader::read_file(const std::string_view text, const std::string &name)
{
  Source source{DeckTokens(text), name};
  Between between = Between::nothing;
  for (auto token = source.tokens.next(); token && !has_ended; token = source.tokens.next())
  {
    const bool is_word = !source.tokens.was_quoted() && std::isalpha(static_cast<unsigned char>(token->front())) != 0;
    const std::string keyword = is_word ? upper_case(*token) : "";
    if (keyword == "ENDINC")
      return;
    if (is_word && follow(keyword, source))
      between = Between::nothing;
    else if (is_word && !(between == Between::anything && classify_deck_keyword(keyword) == DeckKeyword::unknown &&
                          has_slash(source.tokens.rest_of_line())))
      between = pass_over(keyword, source);
    else
    {
      if (between == Between::nothing && *token != "/" && !is_past_the_grid)
      {
        file.warn(place(source) + ": " + quote(*token) +
                  " belongs to no keyword, and is ignored. Is a slash too early?");
        between = Between::anything;
      }
      source.tokens.skip_rest_of_line();
    }
  }
  if (source.tokens.is_skipping())
    file.warn(name + " has a SKIP without an ENDSKIP, so the rest of that file is ignored.");
}

void DeckReader::fill_from_top(const std::string &array)
{
  if (const auto cell = arrays().fill_from_top(array);
      cell && wanted.count(array) > 0 && arrays().active_cells()[*cell])
    file.warn(file.name + ": " + array + " has no value in cell " + arrays().name_cell(*cell) +
              ", which takes that of the cell above. OPM would take that of the top layer.");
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

bool DeckReader::keep_data_and_skip_remark(Source &source, const std::size_t n_names)
{
  DeckTokens line = source.tokens.rest_of_line();
  std::size_t n_items = 0;
  bool is_data = true;
  bool is_complete = n_names == 0;
  for (auto item = line.next(); item && is_data; item = line.next())
  {
    const std::string_view value = split_repeat(*item).second;
    is_complete = is_complete || *item == "/" || line.was_quoted();
    if (*item != "/" && ++n_items > n_names)
      is_data = value.empty() || parse_number(value) || (n_items > 1 && (value == "F" || value == "T"));
  }
  is_data = is_data && is_complete && n_items >= std::max<std::size_t>(1, n_names);
  if (!is_data)
    source.tokens.skip_rest_of_line();
  return is_data;
}

bool DeckReader::follow(const std::string &keyword, Source &source)
{
  constexpr std::size_t most_suggestions = 20;
  if (seen.size() < most_suggestions && keyword.size() <= 8 && editing_keywords.count(keyword) == 0)
    seen.insert(keyword);

  if (is_followed(keyword))
    read_array(keyword, source);
  else if (list_keywords.count(keyword) > 0)
    read_list(keyword, source);
  else if (keyword == "DIMENS" || keyword == "SPECGRID")
    read_size(keyword, source);
  else if (keyword == "BOX")
  {
    keep_data_and_skip_remark(source, 0);
    input_box = read_box(read_record(source), 0, arrays().whole(), source);
  }
  else if (editing_keywords.count(keyword) > 0)
    read_edits(keyword, source);
  else if (keyword == "INCLUDE")
    include(source);
  else if (keyword == "PATHS")
  {
    keep_data_and_skip_remark(source, 2);
    for (Record record = read_words(source); record.size() > 1; record = read_words(source))
      path_aliases["$" + record[0]] = record[1];
  }
  else if (keyword == "ENDBOX" || keyword == "EDIT")
  {
    input_box.reset();
    source.tokens.skip_rest_of_line();
  }
  else if (keyword == "TITLE")
    source.tokens.skip_next_line();
  else if (keyword == "END")
    has_ended = true;
  else
    return false;
  return true;
}

DeckReader::Between DeckReader::pass_over(const std::string &keyword, Source &source)
{
  const DeckKeyword kind = classify_deck_keyword(keyword);
  const bool has_data_in_line = has_slash(source.tokens.rest_of_line());
  if (!has_data_in_line || kind != DeckKeyword::harmless_record)
    source.tokens.skip_rest_of_line();
  if (kind == DeckKeyword::connection || (kind == DeckKeyword::foreign_grid && file.gives_mesh))
    refuse(source, keyword + " changes the flow, but is not supported. Remove it to solve without it.");

  // Exporters write these two with their defaults: one reservoir, whose indices grow along the axes.
  if (keyword == "COORDSYS" || keyword == "GDORIENT")
  {
    const Record record = has_data_in_line ? Record() : read_record(source);
    if (std::count(record.begin(), record.end(), "DEC") + std::count(record.begin(), record.end(), "COMP") > 0)
      unknown.insert(keyword);
    return Between::nothing;
  }

  switch (kind)
  {
  case DeckKeyword::harmless:
    return Between::numbers;
  case DeckKeyword::harmless_record:
    read_words(source);
    return Between::numbers;
  case DeckKeyword::harmless_records:
    while (!read_words(source).empty())
      ;
    return Between::numbers;
  case DeckKeyword::section_after_the_grid:
    input_box.reset();
    is_past_the_grid = true;
    has_ended = by_cell && std::all_of(wanted.begin(), wanted.end(), [&](const std::string &array) {
                  return by_cell->has(array) || (file.keywords.empty() && by_cell->has("PERMX"));
                });
    return Between::anything;
  case DeckKeyword::unknown:
    if (constexpr std::size_t most_named = 30; !is_past_the_grid && unknown.size() < most_named)
      unknown.insert(quote(keyword.substr(0, 20)));
    return Between::anything;
  default:
    file.warn(file.name + ": " + keyword + " is ignored. A reservoir simulator may solve on other cells.");
    return Between::anything;
  }
}

DeckReader::Record DeckReader::read_words(Source &source) const
{
  std::optional<Record> record = source.tokens.record();
  if (!record)
    refuse(source, "the last record does not end with a slash, so the file may be cut short.");
  return std::move(*record);
}

template <typename Action>
void DeckReader::for_each_value(const std::string &keyword, Source &source, const Action &action) const
{
  keep_data_and_skip_remark(source, 0);
  while (const auto token = source.tokens.next())
  {
    if (*token == "/")
      return;
    const auto [repeats, item] = split_repeat(*token);
    if (repeats == 0)
      refuse(source, quote(*token) + " is not a repeat of the form count*value.");
    const std::optional<double> value = item.empty() ? std::optional<double>(NAN) : parse_number(item);
    if (!value)
      refuse(source, quote(item) + " under " + keyword + " is not a number. Is the slash before it missing?");

    // A written NaN is a placeholder, and must not pass for a default.
    action(!item.empty() && std::isnan(*value) ? INFINITY : *value, repeats);
  }
  throw Error(source.name + ": " + keyword + " does not end with a slash, so the file may be cut short.");
}

DeckReader::Record DeckReader::read_record(Source &source) const
{
  constexpr std::uint32_t most_items = 20;
  Record record;
  for (const std::string &token : read_words(source))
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
  keep_data_and_skip_remark(source, 0);
  Record record = read_record(source);
  if (record.size() > 4 && record[4].rfind('T', 0) == 0 && file.gives_widths)
    refuse(source, keyword + " asks for radial coordinates, which are not supported.");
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
    {
      spoilt.insert(keyword);
      return;
    }
    throw Error(concatenate(source.name, " holds ", count, " values under ", keyword, ", but ",
                            input_box         ? "the BOX"
                            : states_its_size ? "the size of its grid"
                                              : "Coefficient/Cells",
                            " asks for ", box.size(), "."));
  }
  listed.insert(keyword);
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
  if (keep_data_and_skip_remark(source, target + 1))
    file.warn(place(source) + ": the text after " + editor +
              " is applied as a record. A reservoir simulator would take it for a remark.");
  for (Record record = read_record(source); !record.empty(); record = read_record(source))
  {
    record.resize(std::max<std::size_t>(record.size(), 2));
    const std::string &array = record[target];
    if (applied_edits.count(editor) == 0 || !is_followed(array))
      note_unsupported_edit(editor, array, source);
    if (applied_edits.count(editor) == 0)
      continue;
    box = read_box(record, 2, box.value_or(arrays().whole()), source);
    if (is_followed(array))
      apply_edit(editor, record, *box, source);
  }
}

void DeckReader::note_unsupported_edit(const std::string &editor, const std::string &array, const Source &source)
{
  const DeckKeyword kind = classify_deck_keyword(array);
  const std::string edit = "the file edits " + array + " with " + editor + ", which is not supported.";
  const bool sets_pore_volume = (array == "PORO" || array == "PORV" || array == "MULTPV") && wanted.count(array) == 0;
  if (kind == DeckKeyword::connection || (is_followed(array) && !sets_pore_volume))
    refuse(source, edit + " Export the final values.");
  if (sets_pore_volume || kind == DeckKeyword::pore_volume)
    file.warn(place(source) + ": " + edit + " A cell that this leaves without pore volume conducts all the same.");
  else if (kind == DeckKeyword::unknown && !is_past_the_grid)
    unknown.insert(quote(array.substr(0, 20)));
  spoilt.insert(array);
}

void DeckReader::apply_edit(const std::string &editor,
                            const Record &record,
                            const DeckArrays::Box &box,
                            const Source &source)
{
  const std::string &name = record[editing_keywords.at(editor)];
  const std::string &read_name = record[0];
  const bool is_lost = spoilt.count(read_name) > 0 && !DeckArrays::is_factor(read_name);
  if (editor != "EQUALS" && (is_lost || (!arrays().has(read_name) && !DeckArrays::is_factor(read_name))))
  {
    if (wanted.count(name) > 0 || DeckArrays::is_factor(name))
      refuse(source,
             editor + " needs " + read_name + ", which " +
               (is_followed(read_name) && !is_lost ? "has no values yet."
                                                   : "cannot be read as it is given. Export the final values."));
    spoilt.insert(name);
    return;
  }

  // OPM fills the lower layers as soon as it has read the top one, so an edit finds values there.
  if (read_name != "TOPS" && (editor != "EQUALS" || listed.count(name) > 0))
    fill_from_top(read_name);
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
  keep_data_and_skip_remark(source, 1);
  const Record items = read_words(source);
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
  read_file(text, path);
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
