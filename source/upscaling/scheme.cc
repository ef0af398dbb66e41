#include "upscaling/scheme.h"

#include "upscaling/upscaling_parameters.h"

#include <algorithm>
#include <utility>

namespace adafac::internal
{
namespace
{
using LayerPart = Lattice::Part;

std::vector<Array> weights_by_axis(const PatchLayout &layout, const std::vector<Spacing> &by_cell, const int n_axes)
{
  std::vector<Array> weights(n_axes);
  for (int axis = 0; axis < n_axes; ++axis)
  {
    weights[axis] = Array::per_patch(layout.weight_length);
    for (std::size_t cell = 0; cell < by_cell.size(); ++cell)
      weights[axis][layout.cell_slots[cell]] = by_cell[cell][axis];
  }
  return weights;
}

/// The halves of a cell are cells of their own, and the system ties the vertices between them to their neighbours.
class Q1Scheme : public Scheme
{
public:
  using Scheme::Scheme;

  Conductances
  conductances(const Lattice::Patch &patch, const PatchEps &eps, unsigned int /*dirichlet_axes*/) const override
  {
    Conductances result{std::vector<Spacing>(layout.cells.size()), {}, CellMask(layout.cells.size())};
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      const Index &cell = layout.cells[c];
      const int own = layout.vertex_number(cell);
      if (!eps.is_active(own))
        continue;
      result.mask[c] = 1;
      Spacing widths{};
      for (int axis = 0; axis < 3; ++axis)
        widths[axis] = patch.layer(axis, cell).own_width();
      for (int axis = 0; axis < layout.dim; ++axis)
        result.by_cell[c][axis] = eps(own, axis) * widths[(axis + 1) % 3] * widths[(axis + 2) % 3] / widths[axis];
    }
    return result;
  }

  PatchOperator make_operator(const Conductances &conductances) const override
  {
    const bool is_scalar = std::all_of(conductances.by_cell.begin(), conductances.by_cell.end(),
                                       [&](const Spacing &w) { return w[0] == w[1] && w[0] == w[layout.dim - 1]; });
    return {layout, {{1., 1., 1.}}, weights_by_axis(layout, conductances.by_cell, is_scalar ? 1 : layout.dim)};
  }

  Regions::Joins joins() const override { return Regions::Joins::corners; }

  double position(const Lattice::Layer &layer) const override
  {
    return layer.part == LayerPart::second_half ? layer.centre() : layer.start;
  }
};

/// A halved cell has its edge along that axis as two in series, and no others in its second half. That is exact.
class TwoPointScheme : public Scheme
{
public:
  using Scheme::Scheme;

  Conductances
  conductances(const Lattice::Patch &patch, const PatchEps &eps, const unsigned int dirichlet_axes) const override
  {
    constexpr unsigned char is_centre = 1U << 3U;
    Conductances result{std::vector<Spacing>(layout.cells.size()), {}, CellMask(layout.cells.size())};
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      const Index &cell = layout.cells[c];
      const int own = layout.vertex_number(cell);
      if (!eps.is_active(own))
        continue;
      unsigned int second_halves = 0;
      for (int axis = 0; axis < layout.dim; ++axis)
        second_halves |= patch.layer(axis, cell).part == LayerPart::second_half ? 1U << axis : 0;
      result.mask[c] = second_halves == 0 ? is_centre : 0;

      for (int axis = 0, stride = 1; axis < layout.dim; ++axis, stride *= layout.size + 1)
      {
        if ((second_halves & ~(1U << axis)) != 0)
          continue;
        const Lattice::Layer &layer = patch.layer(axis, cell);
        const double area = patch.layer((axis + 1) % 3, cell).width * patch.layer((axis + 2) % 3, cell).width;
        const double resistance = layer.width / (2 * eps(own, axis));
        const int step = layer.part == LayerPart::first_half ? 2 : 1;
        if (const double next = eps(own + step * stride, axis); next != 0.)
        {
          result.by_cell[c][axis] =
            (layer.is_half() ? 2. : 1.) * area / (resistance + (&layer)[step].width / (2 * next));
          result.mask[c] |= 1U << axis;
        }
        if ((dirichlet_axes >> axis & 1U) != 0 && layer.cell == 0)
          result.to_boundary.push_back({c, axis, 0., area / resistance});
        if ((dirichlet_axes >> axis & 1U) != 0 && layer.cell + 1 == lattice.n_cells[axis])
          result.to_boundary.push_back({c, axis, lattice.length(axis), area / resistance});
      }
    }
    return result;
  }

  PatchOperator make_operator(const Conductances &conductances) const override
  {
    std::vector<Array> arrays = weights_by_axis(layout, conductances.by_cell, layout.dim);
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
};
} // namespace

std::unique_ptr<Scheme> Scheme::create(const std::string &name, const Lattice &lattice)
{
  if (name == q1_scheme)
    return std::make_unique<Q1Scheme>(lattice);
  return std::make_unique<TwoPointScheme>(lattice);
}
} // namespace adafac::internal
