// The field and the grid that a whole Eclipse deck leaves.

#include "base/text.h"
#include "base/text_file.h"
#include "formats/fields/corner_points.h"
#include "formats/fields/deck_reader.h"

#include <algorithm>
#include <cmath>
#include <functional>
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
bool in_an_active_cell(DeckArrays &arrays, const std::string &name, const std::function<bool(double)> &test)
{
  if (!arrays.has(name))
    return false;
  const std::vector<bool> is_active = arrays.active_cells();
  const std::vector<double> &values = arrays[name];
  for (std::size_t cell = 0; cell < values.size(); ++cell)
    if (is_active[cell] && test(values[cell]))
      return true;
  return false;
}

void check_other_arrays(DeckReader &deck, FieldFile &file)
{
  DeckArrays &arrays = deck.arrays();
  for (const std::string name : {"MULTX", "MULTX-", "MULTY", "MULTY-", "MULTZ", "MULTZ-"})
    if (std::count(file.keywords.begin(), file.keywords.end(), name) == 0 &&
        in_an_active_cell(arrays, name, [](const double factor) { return factor != 1.; }))
      throw Error(file.name + ": " + name +
                  " changes the flow, but is not supported. Export final values, or remove it.");
  if (in_an_active_cell(arrays, "PORO", [](const double porosity) { return porosity == 0.; }))
    file.warn(file.name + ": PORO is ignored. Cells without porosity conduct here, but not in a reservoir simulator.");
  if (file.gives_mesh)
    return;

  const auto warn_of = [&](const std::string &name) {
    file.warn(
      file.name + ": " + name +
      " is ignored. The values lie on equal cells that fill the domain's bounding box, unless Domain/Shape is grid.");
  };
  for (const auto &[name, values] : deck.lists)
    if (name == "ZCORN" || varies(values))
      warn_of(name);
  for (const std::string name : {"DX", "DY", "DZ"})
    if (double first = NAN; in_an_active_cell(arrays, name, [&](const double width) {
          first = std::isnan(first) ? width : first;
          return !std::isnan(width) && width != first;
        }))
      warn_of(name);
}

/// Without a keyword: the permeabilities along the problem's axes, or PERMX if it is the only one.
std::vector<std::string> usual_keywords(DeckArrays &arrays, FieldFile &file)
{
  if (!arrays.has("PERMY") && !arrays.has("PERMZ"))
    return {"PERMX"};
  std::vector<std::string> names;
  for (const int axis : file.kept_axes(arrays.cells))
  {
    names.push_back(concatenate("PERM", "XYZ"[axis]));
    if (!arrays.has(names.back()))
      throw Error(file.name + " has no " + names.back() + ". Say in Coefficient/Keyword which array serves each axis.");
  }
  return names;
}

void complete_field(DeckReader &deck,
                    const std::string &name,
                    const std::vector<bool> &is_active,
                    const FieldFile &file)
{
  deck.fill_from_top(name);
  DeckArrays &arrays = deck.arrays();
  std::vector<double> &values = arrays[name];
  for (std::size_t cell = 0; cell < values.size(); ++cell)
    if (!is_active[cell])
      values[cell] = inactive_value;
    else if (std::isnan(values[cell]))
      throw Error(file.name + ": " + name + " has no value in cell " + arrays.name_cell(cell) +
                  ". It has no default, so a repeat must be of the form count*value.");
    else if (!file.allows(values[cell]))
      throw Error(concatenate(file.name, ": ", name, " is ", values[cell], " in cell ", arrays.name_cell(cell),
                              FieldFile::what_is_allowed));
}

/// Only the net share of a cell's height conducts along its layer. Returns that by cell, or null if there is no need.
const std::vector<double> *net_to_gross(DeckArrays &arrays, const FieldFile &file)
{
  if (std::count(file.keywords.begin(), file.keywords.end(), "NTG") > 0 ||
      !in_an_active_cell(arrays, "NTG", [](const double share) { return share != 1.; }))
    return nullptr;
  require(!file.has_labels, file.name, ": NTG cannot scale the labels of Coefficient/Materials. Remove one of them.");
  require(!in_an_active_cell(arrays, "NTG", [](const double share) { return !(share > 0. && std::isfinite(share)); }),
          file.name, ": NTG is negative or no number in an active cell.");
  return &arrays["NTG"];
}
} // namespace

bool is_deck(const std::string_view text)
{
  // A table may well have one of these words as a heading, but ends no line with a slash after its numbers.
  bool has_keyword = false;
  bool has_slash = false;
  for_each_line(text.find('/') == std::string_view::npos ? "" : text, [&](const std::string_view line, std::size_t) {
    const std::string_view content = trim(line.substr(0, line.find("--")));
    if (content.empty() || (has_keyword && has_slash))
      return;
    const std::string first = upper_case(content.substr(0, content.find_first_of(" \t")));
    const bool is_keyword =
      first == "PERMX" || first == "DIMENS" || first == "SPECGRID" || first == "INCLUDE" || first == "EQUALS";
    has_keyword = has_keyword || is_keyword;
    has_slash = has_slash || (has_keyword && (content.back() == '/' || content[0] == '/' ||
                                              (!is_keyword && content.find(" /") != std::string_view::npos)));
  });
  return has_slash;
}

void read_deck(const std::string_view text, FieldFile &file, FieldSink &sink)
{
  for (std::string &keyword : file.keywords)
    keyword = upper_case(keyword);
  std::vector<std::string> names = file.keywords;
  DeckReader deck(file, names.empty() ? std::set<std::string>{"PERMX", "PERMY", "PERMZ"}
                                      : std::set<std::string>(names.begin(), names.end()));
  deck.read(text);
  DeckArrays &arrays = deck.arrays();
  if (names.empty())
    names = usual_keywords(arrays, file);
  for (const std::string &name : names)
    if (!arrays.has(name))
      throw Error(file.name + " has no keyword " + quote(name) + ". " +
                  offer(name, {deck.seen.begin(), deck.seen.end()}) +
                  " For a plain table, leave Coefficient/Keyword empty.");
  check_other_arrays(deck, file);
  const std::vector<double> *net_shares = net_to_gross(arrays, file);
  if (net_shares != nullptr)
    names.resize(file.dim, names[0]);

  FieldHeader header{file.gives_mesh || file.cells.empty() ? arrays.cells : file.cells, static_cast<int>(names.size())};
  if (!deck.states_its_size)
    header.cells = file.gives_widths ? arrays.cells : file.cells;
  if (file.gives_widths)
    header.widths = deck_widths(arrays, deck.lists, file);
  const bool has_corner_points = deck.lists.count("COORD") > 0;
  header.widths_source = has_corner_points ? "the COORD and ZCORN" : "the DX, DY and DZ";

  const std::vector<bool> is_active = arrays.active_cells();
  for (const std::string &name : std::set<std::string>(names.begin(), names.end()))
    complete_field(deck, name, is_active, file);

  std::optional<CornerPointSample> sample;
  if (file.gives_widths && has_corner_points && (header.widths.empty() || !file.subdivisions.empty()))
  {
    sample.emplace(arrays, std::move(deck.lists["COORD"]), std::move(deck.lists["ZCORN"]), file);
    header.cells = sample->cells;
    header.widths = sample->widths;
    header.axes = file.kept_axes(arrays.cells);
  }
  file.begin(header, sink);

  for (std::size_t component = 0; component < names.size(); ++component)
  {
    std::vector<double> values = arrays[names[component]];
    if (net_shares != nullptr && file.kept_axes(arrays.cells)[component] < 2)
      for (std::size_t cell = 0; cell < values.size(); ++cell)
        values[cell] *= is_active[cell] ? (*net_shares)[cell] : 1.;
    if (sample)
      sample->add_field(values, sink);
    else
      sink.add(values.data(), values.size());
  }
}
} // namespace adafac::internal
