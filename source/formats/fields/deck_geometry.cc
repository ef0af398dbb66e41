#include "base/text.h"
#include "formats/fields/deck_arrays.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Of the width of a cell. Exporters round coordinates to a few digits.
constexpr double coordinate_round_off = 1e-3;

[[noreturn]] void refuse_geometry(const FieldFile &file, const std::string &reason)
{
  throw Error(file.name + ": the grid is not rectilinear, since " + reason +
              ". To solve in index space, on equal cells, set Domain/Cell size.");
}

const std::vector<double> &
deck_list(const DeckLists &lists, const std::string &name, const std::size_t size, const FieldFile &file)
{
  const std::size_t found = lists.count(name) > 0 ? lists.at(name).size() : 0;
  require(found == size, file.name, " holds ", found, " values under ", name, ", but its grid needs ", size, ".");
  return lists.at(name);
}

std::vector<double> block_widths(DeckArrays &arrays, const DeckLists &lists, const int axis, const FieldFile &file)
{
  const std::string name = concatenate("D", "XYZ"[axis]);
  if (!arrays.has(name) && lists.count(name + "V") == 0)
    throw Error(file.name + " has no " + name + " beside the other widths. Add it, or set Domain/Cell size.");
  if (!arrays.has(name))
    return deck_list(lists, name + "V", arrays.cells[axis], file);

  arrays.fill_from_top(name);
  const std::vector<double> &values = arrays[name];
  const std::size_t stride = axis == 0 ? 1 : std::size_t{1} * arrays.cells[0] * (axis == 1 ? 1 : arrays.cells[1]);
  const std::vector<bool> is_active = arrays.active_cells();

  // An inactive cell may hold a placeholder, so it counts only in a plane without an active one.
  std::vector<double> widths(arrays.cells[axis], NAN);
  for (const bool of_active_cells : {true, false})
    for (std::size_t cell = 0; cell < values.size(); ++cell)
      if (double &width = widths[cell / stride % widths.size()]; is_active[cell] == of_active_cells && !(width > 0.))
        width = values[cell];
  for (std::size_t cell = 0; cell < values.size(); ++cell)
    if (const double wanted = widths[cell / stride % widths.size()];
        is_active[cell] && !(std::abs(values[cell] - wanted) <= 1e-6 * wanted))
      refuse_geometry(file, name + " is missing or varies across its own axis, as in cell " + arrays.name_cell(cell));
  return widths;
}

bool are_widths(const std::vector<double> &widths)
{
  return !widths.empty() &&
         std::all_of(widths.begin(), widths.end(), [](const double h) { return h > 0. && std::isfinite(h); });
}

/// Whether TOPS puts each active cell where level layers without gaps have it.
bool tops_are_level(DeckArrays &arrays, const std::vector<double> &layers)
{
  const std::vector<double> &tops = arrays["TOPS"];
  const std::vector<bool> is_active = arrays.active_cells();
  const std::size_t per_layer = arrays.n_cells / layers.size();
  double top_of_grid = NAN;
  double depth = 0;
  for (std::size_t layer = 0; layer < layers.size(); depth += layers[layer++])
    for (std::size_t cell = layer * per_layer; cell < (layer + 1) * per_layer; ++cell)
      if (is_active[cell] && std::isnan(top_of_grid))
        top_of_grid = tops[cell] - depth;
      else if (is_active[cell] && std::abs(tops[cell] - depth - top_of_grid) > coordinate_round_off * layers[layer])
        return false;
  return true;
}

/// A pillar is its top and its bottom point. The grid may be turned about the vertical. Returns nothing if a
/// pillar leans or is out of line.
std::vector<std::vector<double>> pillar_widths(const std::vector<int> &cells, const std::vector<double> &pillars)
{
  using Place = std::array<double, 2>;
  const auto place_of = [&](const std::size_t i, const std::size_t j, const std::size_t end) {
    const double *point = &pillars[6 * (j * (cells[0] + 1) + i) + 3 * end];
    return Place{{point[0] - pillars[0], point[1] - pillars[1]}};
  };
  const Place far = place_of(cells[0], 0, 0);
  const double length = std::hypot(far[0], far[1]);
  const auto along = [&](const int axis, const Place &place) {
    return (axis == 0 ? far[0] * place[0] + far[1] * place[1] : far[0] * place[1] - far[1] * place[0]) / length;
  };

  std::vector<std::vector<double>> widths(2);
  for (int axis = 0; axis < 2; ++axis)
  {
    const auto line = [&](const int n) { return along(axis, axis == 0 ? place_of(n, 0, 0) : place_of(0, n, 0)); };
    for (int n = 0; n < cells[axis]; ++n)
      widths[axis].push_back(std::copysign(1., line(cells[axis])) * (line(n + 1) - line(n)));
    const double tolerance = coordinate_round_off * *std::min_element(widths[axis].begin(), widths[axis].end());
    for (int j = 0; j <= cells[1]; ++j)
      for (int i = 0; i <= cells[0]; ++i)
        for (const int end : {0, 1})
          if (!(std::abs(along(axis, place_of(i, j, end)) - line(axis == 0 ? i : j)) <= tolerance))
            return {};
  }
  return widths;
}

/// Each layer has the depths of all its upper corners, and then of all its lower ones. Returns nothing if a layer
/// dips or is faulted, or leaves a gap.
std::vector<double> layer_widths(const int n_layers, const std::vector<double> &depths)
{
  const std::size_t per_surface = depths.size() / n_layers / 2;
  std::vector<double> widths;
  for (int layer = 0; layer < n_layers; ++layer)
  {
    const double *top = &depths[2 * per_surface * layer];
    widths.push_back(std::abs(top[per_surface] - top[0]));
    const double tolerance = coordinate_round_off * widths.back();
    for (std::size_t corner = 0; corner < 2 * per_surface; ++corner)
      if (!(std::abs(top[corner] - top[corner / per_surface * per_surface]) <= tolerance))
        return {};
    if (layer > 0 && !(std::abs(top[0] - top[-1]) <= tolerance))
      return {};
  }
  return widths;
}
} // namespace

bool varies(const std::vector<double> &values)
{
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) != values.end();
}

std::vector<std::vector<double>> deck_widths(DeckArrays &arrays, const DeckLists &lists, FieldFile &file)
{
  const std::vector<int> &cells = arrays.cells;
  std::vector<std::vector<double>> widths;
  if (lists.count("COORD") + lists.count("ZCORN") > 0)
  {
    const std::size_t n_pillars = std::size_t{1} * (cells[0] + 1) * (cells[1] + 1);
    widths = pillar_widths(cells, deck_list(lists, "COORD", 6 * n_pillars, file));
    widths.push_back(layer_widths(cells[2], deck_list(lists, "ZCORN", 8 * arrays.n_cells, file)));
    if (widths.size() < 3 || !std::all_of(widths.begin(), widths.end(), are_widths))
      return {};
  }
  else if (!lists.empty() || arrays.has("DX") || arrays.has("DY") || arrays.has("DZ"))
    for (int axis = 0; axis < 3; ++axis)
      widths.push_back(block_widths(arrays, lists, axis, file));

  for (std::size_t axis = 0; axis < widths.size(); ++axis)
    if (!are_widths(widths[axis]))
      refuse_geometry(file, concatenate("some cells have no extent along ", "xyz"[axis]));
  if (!widths.empty() && arrays.has("TOPS") && !tops_are_level(arrays, widths[2]))
    file.warn(file.name + ": TOPS varies or leaves gaps, but the layers are taken as level and joined.");
  if (const auto depths = lists.find("DEPTHZ"); depths != lists.end() && varies(depths->second))
    file.warn(file.name + ": DEPTHZ varies, but the layers are taken as level.");
  return widths;
}
} // namespace adafac::internal
