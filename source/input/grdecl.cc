#include "base/text.h"
#include "input/cell_values.h"
#include "input/deck_tokens.h"

#include <adafac/error.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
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

/// Arrays that change the flow unless they are 1 everywhere.
const Keywords factor_keywords{"ACTNUM", "NTG", "MULTX", "MULTX-", "MULTY", "MULTY-", "MULTZ", "MULTZ-"};

/// These change connections or permeabilities in ways that a value per cell cannot hold.
const Keywords connection_keywords{"MULTFLT", "MULTREGT", "NNC",    "EDITNNC", "EDITNNCR", "TRANX",
                                   "TRANY",   "TRANZ",    "PERMXY", "PERMYZ",  "PERMZX",   "CARFIN"};

/// These may take cells out, or hold data that cannot be inspected.
const Keywords doubtful_keywords{"MINPV", "MINPVV", "MINPORV", "PINCH", "IMPORT", "GDFILE", "COARSEN", "RADIAL"};

const Keywords spacing_keywords{"DX", "DY", "DZ", "DXV", "DYV", "DZV"};

class DeckReader
{
public:
  DeckReader(FieldFile &file, const std::string &keyword)
    : file(file)
    , wanted(upper_case(keyword))
  {}

  void read(const std::string_view text, const std::string &name)
  {
    Source source{DeckTokens(text), name};
    while (const auto token = source.tokens.next())
      if (!token->empty() && std::isalpha(static_cast<unsigned char>(token->front())) != 0)
        read_keyword(upper_case(*token), source);
  }

  std::vector<double> field()
  {
    if (!values)
      throw Error(file.name + " has no keyword " + quote(wanted) + ". " + offer(wanted, {seen.begin(), seen.end()}) +
                  " For a plain table, leave Coefficient/Keyword empty.");
    for (std::size_t cell = 0; cell < active.size(); ++cell)
      (*values)[cell] = active[cell] == 0. ? 0. : (*values)[cell];
    return std::move(*values);
  }

private:
  struct Source
  {
    DeckTokens tokens;
    std::string name;

    std::string place() const { return concatenate(name, ", line ", tokens.line()); }
  };

  void read_keyword(const std::string &keyword, Source &source)
  {
    if (seen.size() < 20 && keyword.size() <= 8 && editing_keywords.count(keyword) == 0)
      seen.insert(keyword);

    if (keyword == wanted)
      read_field(source);
    else if (keyword == "ACTNUM")
      active = read_array(keyword, source);
    else if (keyword == "INCLUDE")
      include(source);
    else if (editing_keywords.count(keyword) > 0)
      check_edits(keyword, source);
    else if (connection_keywords.count(keyword) > 0)
      refuse(source, keyword + " changes the flow, but is not supported. Remove it to solve without it.");
    else if (factor_keywords.count(keyword) > 0 && range_of_array(source) != std::pair(1., 1.))
      refuse(source, keyword + " changes the flow, but is not supported. Export final values, or remove it.");
    else if (keyword == "DIMENS" || keyword == "SPECGRID")
      check_size(keyword, source);
    else if (keyword == "TITLE")
      source.tokens.skip_next_line();
    else if (keyword.rfind("RPT", 0) == 0)
      source.tokens.record();
    else if (keyword == "SKIP")
      for (auto token = source.tokens.next(); token && upper_case(*token) != "ENDSKIP";)
        token = source.tokens.next();
    else
      warn_if_unused(keyword, source);
  }

  void warn_if_unused(const std::string &keyword, Source &source)
  {
    const std::string ignored = file.name + ": " + keyword + " is ignored. ";
    const std::string equal_cells = "The values lie on equal cells that fill the domain's bounding box.";
    if (doubtful_keywords.count(keyword) > 0)
      file.warn(ignored + "A reservoir simulator may solve on other cells.");
    else if (keyword == "ZCORN")
      file.warn(ignored + equal_cells);
    else if (keyword == "PORO" && range_of_array(source).first == 0.)
      file.warn(ignored + "Cells without porosity conduct here, but not in a reservoir simulator.");
    else if (spacing_keywords.count(keyword) > 0)
      if (const auto [least, most] = range_of_array(source); least != most)
        file.warn(ignored + equal_cells);
  }

  /// Calls action(value, repeats) up to the slash, and returns whether there was one. A default is an empty value.
  template <typename Action>
  bool for_each_item(Source &source, const Action &action) const
  {
    while (const auto token = source.tokens.next())
    {
      if (*token == "/")
        return true;
      const std::size_t star = token->find('*');
      std::uint32_t repeats = 1;
      if (star != std::string_view::npos)
        if (const auto [stop, fault] = std::from_chars(token->data(), token->data() + star, repeats);
            fault != std::errc() || stop != token->data() + star || repeats == 0)
          refuse(source, quote(*token) + " is not a repeat of the form count*value.");
      action(star == std::string_view::npos ? *token : token->substr(star + 1), repeats);
    }
    return false;
  }

  /// Defaults count as 1.
  std::pair<double, double> range_of_array(Source &source) const
  {
    std::optional<std::pair<double, double>> range;
    for_each_item(source, [&](const std::string_view item, std::size_t) {
      const double value = parse_number(item).value_or(1.);
      range =
        range ? std::pair(std::min(range->first, value), std::max(range->second, value)) : std::pair(value, value);
    });
    return range.value_or(std::pair(1., 1.));
  }

  void read_field(Source &source)
  {
    if (values)
      refuse(source, wanted + " appears a second time. Keep one.");
    values = read_array(wanted, source);
  }

  std::vector<double> read_array(const std::string &keyword, Source &source) const
  {
    CellValues collected(source.name, file.n_cells());
    const bool ended = for_each_item(source, [&](const std::string_view item, const std::size_t repeats) {
      if (item.empty())
        refuse(source, keyword + " has no default, so a repeat must be of the form count*value.");
      collected.add(item, source.tokens.line(), repeats);
    });
    std::vector<double> array = collected.finish(" under " + keyword);
    if (!ended)
      throw Error(source.name + ": " + keyword + " does not end with a slash, so the file may be cut short.");
    return array;
  }

  void include(Source &source)
  {
    const std::vector<std::string> items = source.tokens.record();
    if (items.empty())
      refuse(source, "INCLUDE names no file.");
    if (++n_included > most_included)
      refuse(source, concatenate("INCLUDE reads more than ", most_included, " files. Does one include itself?"));

    // Eclipse takes every path from the folder of the main file.
    std::string path = items[0];
    std::replace(path.begin(), path.end(), '\\', '/');
    path = (std::filesystem::path(file.name).parent_path() / path).string();
    std::string text;
    try
    {
      text = file.load(path);
    }
    catch (const Error &error)
    {
      file.warn(source.place() + ": INCLUDE is skipped, with any edits of the field that it holds. " + error.what());
    }
    const std::string outer = std::exchange(included_from, " (INCLUDE in " + source.place() + ")");
    read(text, path);
    included_from = outer;
  }

  /// The records end with an empty one.
  void check_edits(const std::string &editor, Source &source)
  {
    const std::size_t target = editing_keywords.at(editor);
    for (auto items = source.tokens.record(); !items.empty(); items = source.tokens.record())
    {
      const std::string array = target < items.size() ? upper_case(trim(items[target])) : "";
      const bool is_factor = factor_keywords.count(array) > 0;
      const bool keeps_one =
        (editor == "EQUALS" || editor == "MULTIPLY") && items.size() > 1 && is_factor && parse_number(items[1]) == 1.;
      if (!keeps_one && (array == wanted || is_factor || connection_keywords.count(array) > 0))
        refuse(source,
               "the file edits " + array + " with " + editor + ", which is not supported. Export the final values.");
      if (spacing_keywords.count(array) > 0 && (editor != "EQUALS" || items.size() > 2))
        file.warn(file.name + ": the edits of " + array + " are ignored. The values lie on equal cells.");
    }
  }

  void check_size(const std::string &keyword, Source &source)
  {
    std::vector<std::string> stated = source.tokens.record();
    stated.resize(std::min<std::size_t>(stated.size(), 3));

    // A section in any plane is a 2D field.
    std::vector<double> theirs;
    for (const std::string &item : stated)
      if (const double count = parse_number(item).value_or(1.); count != 1.)
        theirs.push_back(count);
    std::vector<double> ours;
    std::copy_if(file.cells.begin(), file.cells.end(), std::back_inserter(ours), [](const int n) { return n != 1; });
    if (theirs != ours)
      file.warn(source.place() + ": " + keyword + " is " + join(stated, " x ") +
                ", which contradicts Coefficient/Cells. Are the axes swapped?");
  }

  [[noreturn]] void refuse(const Source &source, const std::string &reason) const
  {
    throw Error(source.place() + included_from + ": " + reason);
  }

  static constexpr int most_included = 200;

  FieldFile &file;
  const std::string wanted;
  std::optional<std::vector<double>> values;
  std::vector<double> active;
  Keywords seen;
  std::string included_from;
  int n_included = 0;
};
} // namespace

std::vector<double> parse_grdecl(const std::string_view text, FieldFile &file, const std::string &keyword)
{
  DeckReader reader(file, keyword);
  reader.read(text, file.name);
  return reader.field();
}
} // namespace adafac::internal
