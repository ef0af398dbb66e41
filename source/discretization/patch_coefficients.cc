#include "discretization/patch_coefficients.h"

#include "discretization/mapped_stencil.h"
#include "discretization/slope.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
template <int dim>
PatchEps sample_eps(const Coefficient<dim> &coefficient,
                    const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    const AllowedEps allowed,
                    const double *solution,
                    const CellMask *active)
{
  const bool is_box = geometry.is_box && !geometry.curved;
  CellCentres centres;
  centres.size = layout.size;
  centres.material = geometry.material;
  centres.active = active;
  for (int axis = 0; axis < dim; ++axis)
  {
    centres.coordinates[axis].resize(geometry.cells[axis]);
    centres.numbers[axis].resize(geometry.cells[axis]);
    for (Index cell{}; cell[axis] < geometry.cells[axis]; ++cell[axis])
    {
      centres.coordinates[axis][cell[axis]] = is_box ? geometry.centre(cell)[axis] : 0.;
      centres.numbers[axis][cell[axis]] =
        (axis == 0 ? geometry.coarse_cells.first : 0) + geometry.coarse_cells.along(axis, cell[axis]);
    }
  }

  const bool is_nonlinear = solution != nullptr && coefficient.depends_on_solution();
  const AmendSample<dim> amend = [&](const Index &cell, Sample<dim> &sample) {
    if (!is_box)
      sample.point = geometry.centre(cell);
    if (is_nonlinear)
      sample.solution = cell_mean(layout, solution, cell);
  };
  return sample_eps(coefficient, centres, allowed, is_box && !is_nonlinear ? nullptr : amend);
}

template <int dim>
template <typename Action>
void PatchCoefficients<dim>::for_each_cell(const Action &action) const
{
  for (int z = 0; z < (dim == 3 ? geometry.cells[2] : 1); ++z)
    for (int y = 0; y < geometry.cells[1]; ++y)
      for (int x = 0; x < geometry.cells[0]; ++x)
        action((z * layout.size + y) * layout.size + x, Index{{x, y, z}});
}

template <int dim>
PatchCoefficients<dim>::PatchCoefficients(const PatchLayout &layout,
                                          const PatchGeometry<dim> &geometry,
                                          PatchEps sampled,
                                          const Expression &reaction,
                                          const double *solution)
  : PatchEps(std::move(sampled))
  , layout(layout)
  , geometry(geometry)
{
  AssertDimension(eps[0].size(), layout.cells.size());
  if (reaction.is_zero())
    return;
  reactions.resize(layout.cells.size());
  for_each_cell([&](const int cell, const Index &index) {
    const double u = reaction.uses_solution() ? cell_mean(layout, solution, index) : 0.;
    reactions[cell] = is_active(cell) ? reaction.at_iterate(geometry.centre(index), 0., u) : 0.;
  });
}

template <int dim>
void PatchCoefficients<dim>::linearise(const Expression &reaction, const Expression &source, const double *solution)
{
  if (!reaction.uses_solution() && !source.uses_solution())
    return;
  reactions.resize(layout.cells.size());
  for_each_cell([&](const int cell, const Index &index) {
    if (!is_active(cell))
      return;
    const dealii::Point<dim> centre = geometry.centre(index);
    const double u = cell_mean(layout, solution, index);
    reaction.checked(centre, 0., u);
    reactions[cell] = restoring_slope([&](const double v) { return source(centre, v) - reaction(centre, v) * v; }, u);
  });
}

template <int dim>
PatchOperator PatchCoefficients<dim>::box_operator(const bool with_reaction) const
{
  Assert(geometry.is_box, dealii::ExcMessage("Other cells need a MappedStencil."));
  // A cell of another size is one of the mean size with eps V / h^2 and c V kept.
  const auto weights_of = [&](const std::vector<double> &values, const int axis) {
    Array weights = as_weights(layout, values);
    if (geometry.uneven)
      for_each_cell([&](const int cell, const Index &index) {
        const Spacing lengths = geometry.spacing_of(index);
        for (int other = 0; other < dim; ++other)
          weights[layout.cell_slots[cell]] *=
            std::pow(lengths[other] / geometry.spacing[other], other == axis ? -1 : 1);
      });
    return weights;
  };
  std::vector<Array> components(geometry.uneven ? dim : n_components);
  for (std::size_t axis = 0; axis < components.size(); ++axis)
    components[axis] = weights_of(eps[axis % n_components], static_cast<int>(axis));
  return PatchOperator::of_boxes(layout, geometry.spacing, std::move(components),
                                 with_reaction && !reactions.empty() ? weights_of(reactions, mass_term) : Array());
}

template <int dim>
std::shared_ptr<const PatchOperator> PatchCoefficients<dim>::box_operator(OperatorPool &pool) const
{
  if (!is_uniform())
    return std::make_shared<const PatchOperator>(box_operator());
  const QuadraturePoint<dim> values = at(0, {});
  return pool.get(
    OperatorPool::key_of(layout.size, geometry.spacing, geometry.cells, values.coefficient, values.reaction),
    [this] { return box_operator(); });
}

template <int dim>
Array PatchCoefficients<dim>::mapped_stencil(const WeakForm<dim> *form,
                                             const std::function<QuadraturePoint<dim>(std::size_t)> &at_cell) const
{
  typename MappedStencil<dim>::Weight weight;
  if (geometry.is_revolved)
    weight = [&](const dealii::Point<dim> &point) { return geometry.weight(point); };
  MappedStencil<dim> mapped(layout, form, weight);
  const std::vector<dealii::Point<dim>> vertices = geometry.vertices(layout);
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    if (is_active(cell))
    {
      CellMap<dim> map;
      for (int c = 0; c < CellMap<dim>::n_corners; ++c)
        map.corners[c] = vertices[layout.vertex_number(layout.cells[cell] + layout.corners[c])];
      mapped.add_cell(layout.cells[cell], map, at_cell(cell));
    }
  return std::move(mapped.stencil);
}

template <int dim>
PatchCoefficients<dim> PatchCoefficients<dim>::with_more_reaction(const std::vector<double> &by_cell) const
{
  PatchCoefficients sum = *this;
  sum.reactions.resize(by_cell.size());
  std::transform(by_cell.begin(), by_cell.end(), sum.reactions.begin(), sum.reactions.begin(), std::plus<>());
  return sum;
}

template <int dim>
bool PatchCoefficients<dim>::is_uniform() const
{
  const auto is_constant = [&](const std::vector<double> &values) {
    bool all_equal = true;
    for_each_cell([&](const int cell, const Index &) { all_equal = all_equal && values[cell] == values[0]; });
    return all_equal;
  };
  if (largest == 0. || has_zero || geometry.uneven)
    return largest == 0.;
  return (n_components == 1 ? smallest == largest : std::all_of(eps.begin(), eps.begin() + dim, is_constant)) &&
         (reactions.empty() || is_constant(reactions));
}

template <int dim>
std::vector<dealii::Tensor<1, dim>> PatchCoefficients<dim>::fluxes(const WeakForm<dim> &form,
                                                                   const double *solution) const
{
  const bool is_plain =
    geometry.is_box && geometry.is_d_linear() && off_diagonal.empty() && typeid(form) == typeid(WeakForm<dim>);
  dealii::Tensor<1, dim> inverse_spacing;
  for (int axis = 0; axis < dim; ++axis)
    inverse_spacing[axis] = 1. / geometry.spacing[axis];

  std::vector<dealii::Tensor<1, dim>> result(layout.cells.size());
  for (std::size_t cell = 0; cell < result.size(); ++cell)
  {
    if (!is_active(cell))
      continue;
    const auto slots = corner_slots<dim>(layout, layout.cells[cell]);
    dealii::Tensor<1, dim> differences;
#pragma GCC unroll 3
    for (int axis = 0; axis < dim; ++axis)
    {
      double sum = 0;
#pragma GCC unroll 8
      for (unsigned int c = 0; c < slots.size(); ++c)
        if ((c >> axis & 1U) == 0)
          sum += solution[slots[c | 1U << axis]] - solution[slots[c]];
      differences[axis] = sum * (2. / slots.size());
      if (is_plain)
        result[cell][axis] = -(*this)(cell, axis) * differences[axis] * inverse_spacing[axis];
    }
    if (is_plain)
      continue;
    const dealii::Point<dim> centre = PatchGeometry<dim>::coordinates(layout.cells[cell], 0.5);
    const dealii::Tensor<1, dim> gradient = dealii::invert(geometry.tangents(centre)) * differences;
    result[cell] = -form.gradient_term(at(cell, geometry.point(centre)), gradient);
  }
  return result;
}

template struct PatchCoefficients<2>;
template struct PatchCoefficients<3>;
template PatchEps sample_eps(
  const Coefficient<2> &, const PatchLayout &, const PatchGeometry<2> &, AllowedEps, const double *, const CellMask *);
template PatchEps sample_eps(
  const Coefficient<3> &, const PatchLayout &, const PatchGeometry<3> &, AllowedEps, const double *, const CellMask *);
} // namespace adafac::internal
