#include "formats/fields/corner_points.h"

#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <optional>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The weights of a quadrilateral's corners at a point, if that lies inside.
std::optional<std::array<double, 4>>
weights_in_quadrilateral(const std::array<std::array<double, 3>, 4> &corners, const double x, const double y)
{
  constexpr int most_steps = 20;
  constexpr double round_off = 1e-9;
  double s = 0.5;
  double t = 0.5;
  for (int step = 0; step < most_steps; ++step)
  {
    const std::array weights{(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t};
    std::array miss{x, y};
    std::array<double, 2> by_s{};
    std::array<double, 2> by_t{};
    for (int axis = 0; axis < 2; ++axis)
    {
      for (int c = 0; c < 4; ++c)
        miss[axis] -= weights[c] * corners[c][axis];
      by_s[axis] = (1 - t) * (corners[1][axis] - corners[0][axis]) + t * (corners[3][axis] - corners[2][axis]);
      by_t[axis] = (1 - s) * (corners[2][axis] - corners[0][axis]) + s * (corners[3][axis] - corners[1][axis]);
    }

    // Newton's method.
    const double area = by_s[0] * by_t[1] - by_s[1] * by_t[0];
    const double ds = (miss[0] * by_t[1] - miss[1] * by_t[0]) / area;
    const double dt = (by_s[0] * miss[1] - by_s[1] * miss[0]) / area;
    if (std::abs(ds) + std::abs(dt) < round_off)
      return std::max(std::abs(s - 0.5), std::abs(t - 0.5)) <= 0.5 + 2 * round_off ? std::optional(weights)
                                                                                   : std::nullopt;
    s += ds;
    t += dt;
  }
  return std::nullopt;
}

double median_of(std::vector<double> values)
{
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}
} // namespace

CornerPointSample::CornerPointSample(DeckArrays &arrays,
                                     std::vector<double> coord,
                                     std::vector<double> zcorn,
                                     FieldFile &file)
  : deck_cells(arrays.cells)
  , n_columns(arrays.n_cells / arrays.cells[2])
  , is_active(arrays.active_cells())
  , pillars(std::move(coord))
  , depths(std::move(zcorn))
{
  turn_to_the_axes();
  choose_cells(survey_cells(file), file);
  sources.assign(file.count_cells(cells, sizeof(std::size_t) + 3 * sizeof(double)), outside);
  for (std::size_t column = 0; column < n_columns; ++column)
    sample_column(column);
  report(file);
}

double CornerPointSample::depth_of(const std::size_t cell, const int corner) const
{
  const std::size_t i = 2 * (cell % deck_cells[0]) + (corner & 1);
  const std::size_t j = 2 * (cell % n_columns / deck_cells[0]) + (corner >> 1 & 1);
  const std::size_t k = 2 * (cell / n_columns) + (corner >> 2);
  return depths[4 * n_columns * k + 2 * j * deck_cells[0] + i];
}

CornerPointSample::Point
CornerPointSample::on_pillar(const std::size_t column, const int corner, const double depth) const
{
  const std::size_t i = column % deck_cells[0] + (corner & 1);
  const std::size_t j = column / deck_cells[0] + (corner >> 1 & 1);
  const double *ends = &pillars[6 * (j * (deck_cells[0] + 1) + i)];

  // A pillar that is given by one point is vertical.
  const double share = ends[5] == ends[2] ? 0. : (depth - ends[2]) / (ends[5] - ends[2]);
  return {{ends[0] + share * (ends[3] - ends[0]), ends[1] + share * (ends[4] - ends[1]), depth}};
}

void CornerPointSample::turn_to_the_axes()
{
  // The sums of the active cells' first edges along each of the deck's axes.
  std::array<Point, 3> edges{};
  for (std::size_t cell = 0; cell < is_active.size(); ++cell)
    for (int axis = 0; axis < 3 && is_active[cell]; ++axis)
    {
      const Point from = on_pillar(cell % n_columns, 0, depth_of(cell, 0));
      const Point to = on_pillar(cell % n_columns, 1 << axis, depth_of(cell, axis == 2 ? 4 : 0));
      for (int component = 0; component < 3; ++component)
        edges[axis][component] += to[component] - from[component];
    }
  const double length = std::hypot(edges[0][0], edges[0][1]);
  const double cosine = edges[0][0] / length;
  const double sine = edges[0][1] / length;
  const double across = std::copysign(1., cosine * edges[1][1] - sine * edges[1][0]);
  const double down = edges[2][2] < 0. ? -1. : 1.;

  // Coordinates on a map are large, and would leave few digits for a cell.
  const std::size_t first = std::find(is_active.begin(), is_active.end(), true) - is_active.begin();
  const Point origin = on_pillar(first % n_columns, 0, pillars[2]);
  for (std::size_t i = 0; i < pillars.size(); i += 3)
  {
    const double x = pillars[i] - origin[0];
    const double y = pillars[i + 1] - origin[1];
    pillars[i] = cosine * x + sine * y;
    pillars[i + 1] = across * (cosine * y - sine * x);
    pillars[i + 2] *= down;
  }
  for (double &depth : depths)
    depth *= down;
}

CornerPointSample::Point CornerPointSample::survey_cells(const FieldFile &file)
{
  lower.fill(INFINITY);
  upper.fill(-INFINITY);
  std::array<std::vector<double>, 3> extents;
  for (std::size_t cell = 0; cell < is_active.size(); ++cell)
  {
    std::array<Point, 8> corners{};
    Point extent{};
    for (int c = 0; c < 8 && is_active[cell]; ++c)
    {
      corners[c] = on_pillar(cell % n_columns, c, depth_of(cell, c));
      for (int axis = 0; axis < 3; ++axis)
        extent[axis] += ((c >> axis & 1) != 0 ? 0.25 : -0.25) * corners[c][axis];
    }
    require(std::isfinite(extent[0] + extent[1] + extent[2]), file.name,
            ": COORD and ZCORN leave an active cell without a place, or the grid without an extent.");

    // A cell that has pinched out holds nothing.
    is_active[cell] = is_active[cell] && extent[2] > 1e-12 * std::abs(corners[0][2]);
    for (int axis = 0; axis < 3 && is_active[cell]; ++axis)
    {
      extents[axis].push_back(std::abs(extent[axis]));
      for (const Point &corner : corners)
      {
        lower[axis] = std::min(lower[axis], corner[axis]);
        upper[axis] = std::max(upper[axis], corner[axis]);
      }
    }
  }

  Point counts{};
  for (int axis = 0; axis < 3; ++axis)
  {
    counts[axis] = extents[axis].empty() ? NAN : (upper[axis] - lower[axis]) / median_of(extents[axis]);
    require(std::isfinite(counts[axis]), file.name, ": by COORD and ZCORN, the active cells have no volume.");
  }
  return counts;
}

void CornerPointSample::choose_cells(const Point &typical_counts, const FieldFile &file)
{
  // Each of the deck's cells gets equally many along x and y, and twice as many across its layer.
  constexpr double default_count = 1e6;
  const auto weight = [&](const int axis) { return typical_counts[axis] * (axis == 2 ? 2 : 1); };
  std::vector<int> axes = file.kept_axes(deck_cells);
  cells.assign(3, 1);
  for (std::size_t i = 0; i < file.subdivisions.size(); ++i)
    cells[axes[i]] = file.subdivisions[i];

  // The axis with the fewest comes first, as the others must make up for its rounding.
  std::sort(axes.begin(), axes.end(), [&](const int a, const int b) { return weight(a) < weight(b); });
  double count_left = default_count;
  for (auto axis = axes.begin(); axis != axes.end() && file.subdivisions.empty(); count_left /= cells[*axis++])
  {
    double product = 1;
    std::for_each(axis, axes.end(), [&](const int other) { product *= weight(other); });
    const double wanted = weight(*axis) * std::pow(count_left / product, 1. / static_cast<double>(axes.end() - axis));

    // Where the deck's cells are even, each should get the same share.
    const double step = wanted >= 2. * deck_cells[*axis] ? deck_cells[*axis] : 1;
    cells[*axis] = static_cast<int>(step * std::max(1., std::round(wanted / step)));
  }
  for (int axis = 0; axis < 3; ++axis)
    widths.push_back({(upper[axis] - lower[axis]) / cells[axis]});
}

void CornerPointSample::sample_column(const std::size_t column)
{
  std::vector<std::size_t> layers;
  std::vector<std::array<double, 8>> corner_depths;
  double top = INFINITY;
  double bottom = -INFINITY;
  for (std::size_t cell = column; cell < is_active.size(); cell += n_columns)
    if (is_active[cell])
    {
      layers.push_back(cell);
      corner_depths.emplace_back();
      for (int c = 0; c < 8; ++c)
      {
        const double depth = corner_depths.back()[c] = depth_of(cell, c);
        top = std::min(top, depth);
        bottom = std::max(bottom, depth);
      }
    }

  // Calls action(number, coordinate) for the centres between two coordinates.
  const auto for_each_centre = [&](const int axis, const double from, const double to, const auto &action) {
    const auto position = [&](const double x) {
      return std::fmin(std::fmax((x - lower[axis]) / widths[axis][0], 0.), cells[axis]);
    };
    for (auto i = static_cast<std::size_t>(position(from)); static_cast<double>(i) < position(to); ++i)
      action(i, lower[axis] + (static_cast<double>(i) + 0.5) * widths[axis][0]);
  };
  for_each_centre(2, top, bottom, [&](const std::size_t k, const double z) {
    std::array<Point, 4> section{};
    for (int c = 0; c < 4; ++c)
      section[c] = on_pillar(column, c, z);
    const auto [left, right] = std::minmax({section[0][0], section[1][0], section[2][0], section[3][0]});
    const auto [front, back] = std::minmax({section[0][1], section[1][1], section[2][1], section[3][1]});
    for_each_centre(1, front, back, [&, left = left, right = right](const std::size_t j, const double y) {
      for_each_centre(0, left, right, [&](const std::size_t i, const double x) {
        const std::optional<std::array<double, 4>> weights = weights_in_quadrilateral(section, x, y);

        // A centre on a surface goes to the cell below, whichever way it was rounded.
        const auto lies_above = [&](const double *surface) {
          return std::inner_product(weights->begin(), weights->end(), surface, 0.) <= z + 1e-6 * widths[2][0];
        };
        const auto found = std::partition_point(corner_depths.begin(), corner_depths.end(),
                                                [&](const auto &own) { return !weights || lies_above(&own[4]); });
        if (found != corner_depths.end() && lies_above(found->data()))
          sources[(k * cells[1] + j) * cells[0] + i] = layers[found - corner_depths.begin()];
      });
    });
  });
}

void CornerPointSample::report(FieldFile &file) const
{
  std::vector<bool> is_met(is_active.size());
  for (const std::size_t cell : sources)
    if (cell != outside)
      is_met[cell] = true;
  double n_active = 0;
  double n_thin = 0;
  double n_missed = 0;
  for (std::size_t cell = 0; cell < is_active.size(); ++cell)
    if (is_active[cell])
    {
      double thickness = 0;
      for (int c = 0; c < 4; ++c)
        thickness += (depth_of(cell, c + 4) - depth_of(cell, c)) / 4;
      ++n_active;
      n_thin += thickness < (1 - 1e-6) * widths[2][0] ? 1 : 0;
      n_missed += is_met[cell] ? 0 : 1;
    }

  const auto per_cent = [](const double share) { return concatenate(std::setprecision(3), 100 * share, " %"); };
  const std::string thin =
    "In " + per_cent(n_thin / n_active) + " of the deck's active cells, the layer is thinner than";
  file.remark = "The corner-point grid is sampled on " + format_cells(cells) +
                " equal cells, so the results and their bounds are those of the sampled field.\n" +
                (n_thin == 0. ? "No layer is thinner than" : thin) + " those cells.";
  constexpr double negligible = 0.01;
  if (n_missed > negligible * n_active)
    file.warn(file.name + ": " + per_cent(n_missed / n_active) +
              " of the active cells are too small to be sampled, so a thin barrier or channel may be broken. Raise "
              "Domain/Subdivisions.");
  const double void_share =
    static_cast<double>(std::count(sources.begin(), sources.end(), outside)) / static_cast<double>(sources.size());
  if (void_share > negligible)
    file.warn(file.name + ": the active cells fill " + per_cent(1. - void_share) +
              " of their bounding box. The conditions act on the sides of that box, and means are over all of it.");
}

void CornerPointSample::add_field(const std::vector<double> &by_cell, FieldSink &sink) const
{
  std::vector<double> row(cells[0]);
  for (auto first = sources.begin(); first != sources.end(); first += cells[0])
  {
    std::transform(first, first + cells[0], row.begin(),
                   [&](const std::size_t cell) { return cell == outside ? inactive_value : by_cell[cell]; });
    sink.add(row.data(), row.size());
  }
}
} // namespace adafac::internal
