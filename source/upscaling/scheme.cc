#include "upscaling/scheme.h"

#include "upscaling/upscaling_parameters.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace adafac::internal
{
namespace
{
using LayerPart = Lattice::Part;

std::vector<Array> weights_by_axis(const PatchLayout &layout, const PatchEps &by_cell)
{
  std::vector<Array> weights;
  weights.reserve(by_cell.n_components + 1);
  for (int component = 0; component < by_cell.n_components; ++component)
    weights.push_back(as_weights(layout, by_cell.eps[component]));
  return weights;
}

/// Calls action(its first cell, the number of that, the number of its eps) for each row of cells along x.
template <typename Action>
void for_each_row(const PatchLayout &layout, const Action &action)
{
  for (std::size_t first = 0; first < layout.cells.size(); first += layout.size)
    action(layout.cells[first], first, layout.vertex_number(layout.cells[first]));
}

/// The halves of a cell are cells of their own, and the system ties the vertices between them to their neighbours.
class Q1Scheme : public Scheme
{
public:
  using Scheme::Scheme;

  CellMask connections(const Lattice::Patch & /*patch*/, const PatchEps &eps) const override
  {
    CellMask mask(layout.cells.size());
    for_each_row(layout, [&](const Index &, const std::size_t first, const int own) {
      std::transform(&eps.eps[0][own], &eps.eps[0][own + layout.size], &mask[first],
                     [](const double value) { return value != 0. ? 1 : 0; });
    });
    return mask;
  }

  Conductances
  conductances(const Lattice::Patch &patch, const PatchEps &eps, unsigned int /*dirichlet_axes*/) const override
  {
    PatchEps result;
    result.n_components = eps.n_components == 1 && are_cubes(patch) ? 1 : layout.dim;
    for (int axis = 0; axis < result.n_components; ++axis)
    {
      const auto factor = [&](const int along, const int i) {
        return along == axis ? 1. / patch.layers[along][i].own_width() : patch.layers[along][i].own_width();
      };
      std::vector<double> along_x(layout.size);
      for (int x = 0; x < layout.size; ++x)
        along_x[x] = factor(0, x);
      result.eps[axis].resize(layout.cells.size());
      for_each_row(layout, [&](const Index &cell, const std::size_t first, const int own) {
        const double across = factor(1, cell[1]) * factor(2, cell[2]);
        std::transform(along_x.begin(), along_x.end(), &eps.along(axis)[own], &result.eps[axis][first],
                       [across](const double of_x, const double value) { return value * of_x * across; });
      });
    }
    return {std::move(result), {}};
  }

  PatchOperator make_operator(const Conductances &conductances) const override
  {
    return {layout, {{1., 1., 1.}}, weights_by_axis(layout, conductances.by_cell)};
  }

  Regions::Joins joins() const override { return Regions::Joins::corners; }

  double position(const Lattice::Layer &layer) const override
  {
    return layer.part == LayerPart::second_half ? layer.centre() : layer.start;
  }

private:
  bool are_cubes(const Lattice::Patch &patch) const
  {
    const double edge = patch.layers[0]->own_width();
    return std::all_of(patch.layers.begin(), patch.layers.begin() + layout.dim, [&](const Lattice::Layer *first) {
      return std::all_of(first, first + layout.size, [&](const Lattice::Layer &layer) {
        return layer.part == LayerPart::padding || std::abs(layer.own_width() - edge) <= 1e-14 * edge;
      });
    });
  }
};

/// A halved cell has its edge along that axis as two in series, and no others in its second half. That is exact.
class TwoPointScheme : public Scheme
{
public:
  using Scheme::Scheme;

  CellMask connections(const Lattice::Patch &patch, const PatchEps &eps) const override
  {
    constexpr unsigned int is_centre = 1U << 3U;
    const Steps steps = steps_of(patch);
    CellMask mask(layout.cells.size());
    for_each_row(layout, [&](const Index &cell, const std::size_t first, const int own) {
      const double *values = &eps.eps[0][own];
      unsigned char *row = &mask[first];
      const Step &y = steps[1][cell[1]];
      const Step &z = steps[2][cell[2]];
      for (int i = 0, end = layout.size; i < end; ++i)
      {
        const Step &x = steps[0][i];
        const unsigned int active_next = (values[i + x.to_next] != 0. ? 1U : 0U) |
                                         (values[i + y.to_next] != 0. ? 2U : 0U) |
                                         (values[i + z.to_next] != 0. && layout.dim == 3 ? 4U : 0U);
        row[i] = (active_next | is_centre) & x.allowed & y.allowed & z.allowed & (values[i] != 0. ? ~0U : 0U);
      }
    });
    return mask;
  }

  Conductances
  conductances(const Lattice::Patch &patch, const PatchEps &eps, const unsigned int dirichlet_axes) const override
  {
    const Steps steps = steps_of(patch);
    Conductances result;
    result.by_cell.n_components = layout.dim;
    for (int axis = 0; axis < layout.dim; ++axis)
    {
      result.by_cell.eps[axis].resize(layout.cells.size());
      for_each_row(layout, [&](const Index &cell, const std::size_t first, const int own) {
        const double *values = &eps.along(axis)[own];
        double *row = &result.by_cell.eps[axis][first];
        const double across = (axis == 1 ? 1. : steps[1][cell[1]].face) * (axis == 2 ? 1. : steps[2][cell[2]].face);
        for (int x = 0, end = layout.size; x < end; ++x)
        {
          // The area over the two resistances, with one division and none by zero.
          const Step &step = steps[axis][axis == 0 ? x : cell[axis]];
          const double area = axis == 0 ? across : across * steps[0][x].face;
          const double next = values[x + step.to_next];
          row[x] = step.n_edges * area * (values[x] * next) /
                   (step.to_face * next + step.from_face * values[x] + std::numeric_limits<double>::min());
        }
      });
      if ((dirichlet_axes >> axis & 1U) != 0)
        add_links(patch, eps, axis, result.to_boundary);
    }
    return result;
  }

  PatchOperator make_operator(const Conductances &conductances) const override
  {
    std::vector<Array> arrays = weights_by_axis(layout, conductances.by_cell);
    if (!conductances.to_boundary.empty())
      arrays.push_back(Array::per_patch(layout.weight_length));
    for (const BoundaryLink &link : conductances.to_boundary)
      arrays.back()[layout.cell_slots[link.cell]] += link.conductance;
    return PatchOperator::of_edges(layout, std::move(arrays));
  }

  Regions::Joins joins() const override { return Regions::Joins::edges; }

  double position(const Lattice::Layer &layer) const override
  {
    return layer.part == LayerPart::second_half ? layer.start + layer.width : layer.centre();
  }

private:
  /// From a layer to the next cell along its axis.
  struct Step
  {
    /// In the numbers of eps.
    int to_next = 0;

    /// The distances from the centre to the face, and on to the next centre.
    double to_face = 0;
    double from_face = 0;

    /// In series.
    double n_edges = 1;

    /// The width that it gives the faces across the other axes, and the bits of a mask that it leaves.
    double face = 1;
    unsigned int allowed = ~0U;
  };
  using Steps = std::array<std::vector<Step>, 3>;

  Steps steps_of(const Lattice::Patch &patch) const
  {
    Steps steps{{{}, {}, std::vector<Step>(3 - layout.dim)}};
    for (int axis = 0; axis < layout.dim; ++axis)
      for (const Lattice::Layer *layer = patch.layers[axis]; layer != patch.layers[axis] + layout.size; ++layer)
      {
        const int step = layer->part == LayerPart::first_half ? 2 : 1;
        const bool is_second = layer->part == LayerPart::second_half;
        steps[axis].push_back({step * power(layout.size + 1, axis), layer->width / 2, layer[step].width / 2,
                               layer->is_half() ? 2. : 1., is_second ? 0. : layer->width,
                               is_second ? 1U << axis : ~0U});
      }
    return steps;
  }

  void
  add_links(const Lattice::Patch &patch, const PatchEps &eps, const int axis, std::vector<BoundaryLink> &links) const
  {
    for (const int end : {0, 1})
    {
      Index first{};
      Index last = layout.cells.back();
      first[axis] = last[axis] = end * (lattice.n_cells[axis] - 1) - patch.layers[axis]->cell;
      if (first[axis] < 0 || first[axis] >= layout.size)
        continue;
      for (const Index &cell : index_box(first, last))
        if (const double value = eps(layout.vertex_number(cell), axis); value != 0.)
        {
          const double area = patch.layer((axis + 1) % 3, cell).width * patch.layer((axis + 2) % 3, cell).width;
          links.push_back({static_cast<std::size_t>(layout.cell_number(cell)), axis, end * lattice.length(axis),
                           2 * value * area / patch.layer(axis, cell).width});
        }
    }
  }
};
} // namespace

std::unique_ptr<Scheme> Scheme::create(const std::string &name, const Lattice &lattice)
{
  if (name == q1_scheme)
    return std::make_unique<Q1Scheme>(lattice);
  return std::make_unique<TwoPointScheme>(lattice);
}
} // namespace adafac::internal
