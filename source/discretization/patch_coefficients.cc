#include "discretization/patch_coefficients.h"

#include "kernels/vector_operations.h"

#include <adafac/error.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace adafac::internal
{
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
                                          const Coefficient<dim> &coefficient,
                                          const Expression &reaction,
                                          const double *solution,
                                          const CellMask *active)
  : layout(layout)
  , geometry(geometry)
  , n_components(coefficient.is_anisotropic() ? dim : 1)
{
  for (int component = 0; component < n_components; ++component)
    eps[component].resize(layout.cells.size());

  const bool nonlinear = solution != nullptr && coefficient.depends_on_solution();
  std::vector<std::array<std::uint64_t, 3>> coarse_numbers(layout.size);
  for (int axis = 0; axis < dim; ++axis)
    for (int i = 0; i < geometry.cells[axis]; ++i)
      coarse_numbers[i][axis] = geometry.coarse_cells.along(axis, i);
  Sample<dim> sample{{}, geometry.material, 0.};
  const auto centre_of = [&](const Index &index) { return geometry.centre(index); };
  geometry.for_each_row(geometry.cells - Index{{1, 1, 1}}, centre_of,
                        [&](const Index &index, const std::vector<dealii::Point<dim>> &centres) {
                          const int first = (index[2] * layout.size + index[1]) * layout.size;
                          const std::uint64_t first_coarse =
                            geometry.coarse_cells.first + coarse_numbers[index[1]][1] + coarse_numbers[index[2]][2];
                          for (int x = 0, end = geometry.cells[0]; x < end; ++x)
                          {
                            if (active != nullptr && (*active)[first + x] == 0)
                              continue;
                            sample.point = centres[x];
                            sample.cell = first_coarse + coarse_numbers[x][0];
                            if (nonlinear)
                              sample.solution = cell_mean(layout, solution, {{x, index[1], index[2]}});
                            if (n_components == 1)
                              eps[0][first + x] = coefficient.value(sample);
                            else
                            {
                              const dealii::Tensor<1, dim> diagonal = coefficient.diagonal(sample);
                              for (int axis = 0; axis < dim; ++axis)
                                eps[axis][first + x] = diagonal[axis];
                            }
                          }
                        });
  find_range();
  sample_reaction(reaction);
}

template <int dim>
PatchCoefficients<dim>::PatchCoefficients(const PatchLayout &layout,
                                          const PatchGeometry<dim> &geometry,
                                          const double value,
                                          const Expression &reaction,
                                          const CellMask &active)
  : layout(layout)
  , geometry(geometry)
  , n_components(1)
{
  eps[0].resize(active.size());
  std::transform(active.begin(), active.end(), eps[0].begin(),
                 [value](const auto is_on) { return is_on != 0 ? value : 0.; });
  find_range();
  sample_reaction(reaction);
}

template <int dim>
void PatchCoefficients<dim>::find_range()
{
  smallest = std::numeric_limits<double>::infinity();
  for (int component = 0; component < n_components; ++component)
  {
    const std::vector<double> &values = eps[component];
    const auto [low, high] = positive_range(static_cast<int>(values.size()), values.data());
    largest = std::max(largest, high);
    if (low > 0.)
      smallest = std::min(smallest, low);
    else
      for_each_cell([&](const int cell, const Index &) {
        has_zero = has_zero || !(values[cell] > 0.);
        smallest = std::min(smallest, values[cell] > 0. ? values[cell] : smallest);
      });
  }
}

template <int dim>
void PatchCoefficients<dim>::sample_reaction(const Expression &reaction)
{
  if (reaction.is_zero())
    return;
  reactions.resize(layout.cells.size());
  for_each_cell([&](const int cell, const Index &index) {
    reactions[cell] = is_active(cell) ? reaction.checked(geometry.centre(index), 0.) : 0.;
  });
}

template <int dim>
void PatchCoefficients<dim>::check(const double *solution, const bool zero_is_allowed) const
{
  constexpr double least = 1e-100;
  constexpr double most = 1e100;
  if (smallest >= least && largest <= most && !has_zero)
    return;
  for_each_cell([&](const int cell, const Index &index) {
    bool all_zero = true;
    for (int component = 0; component < n_components; ++component)
      all_zero = all_zero && eps[component][cell] == 0.;
    for (int component = 0; component < n_components && !(all_zero && zero_is_allowed); ++component)
      if (const double value = eps[component][cell]; !(value >= least && value <= most))
        throw Error(concatenate(
          "The coefficient is ", value, n_components > 1 ? concatenate(" along ", "xyz"[component]) : "", " at ",
          format_point(geometry.centre(index)),
          solution != nullptr ? concatenate(", where u is ", cell_mean(layout, solution, index)) : "",
          ", but it must be positive and finite, from ", least, " to ", most,
          zero_is_allowed ? ", or 0 along all axes for an inactive cell." : ".",
          solution != nullptr ? " If the solution stays away from that u, set Solver/Initial guess closer to it."
                              : ""));
  });
}

template <int dim>
CellMask PatchCoefficients<dim>::active_cells() const
{
  CellMask mask(layout.cells.size());
  for (std::size_t cell = 0; cell < mask.size(); ++cell)
    mask[cell] = is_active(cell) ? 1 : 0;
  return mask;
}

template <int dim>
Array PatchCoefficients<dim>::as_weights(const std::vector<double> &values) const
{
  Array weights = Array::per_patch(layout.weight_length);
  for (std::size_t cell = 0; cell < values.size(); ++cell)
    weights[layout.cell_slots[cell]] = values[cell];
  return weights;
}

template <int dim>
std::shared_ptr<const PatchOperator> PatchCoefficients<dim>::box_operator(const bool with_reaction) const
{
  // A cell of another size is one of the mean size with eps V / h^2 and c V kept.
  const auto weights_of = [&](const std::vector<double> &values, const int axis) {
    Array weights = as_weights(values);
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
  auto diffusion = std::make_shared<const PatchOperator>(layout, geometry.spacing, std::move(components));
  if (!with_reaction || reactions.empty())
    return diffusion;

  Array stencil = Array::per_patch(layout.stencil_length);
  diffusion->write_stencil(stencil.data());
  add_box_term(layout, geometry.spacing, mass_term, weights_of(reactions, mass_term), stencil);
  return std::make_shared<const PatchOperator>(layout, std::move(stencil));
}

template <int dim>
bool PatchCoefficients<dim>::is_uniform() const
{
  const auto constant = [&](const std::vector<double> &values) {
    bool all_equal = true;
    for_each_cell([&](const int cell, const Index &) { all_equal = all_equal && values[cell] == values[0]; });
    return all_equal;
  };
  if (largest == 0. || has_zero || geometry.uneven)
    return largest == 0.;
  return (n_components == 1 ? smallest == largest : std::all_of(eps.begin(), eps.end(), constant)) &&
         (reactions.empty() || constant(reactions));
}

template <int dim>
std::vector<dealii::Tensor<1, dim>>
cell_fluxes(const PatchCoefficients<dim> &coefficients, const WeakForm<dim> &form, const double *solution)
{
  const PatchLayout &layout = coefficients.layout;
  const PatchGeometry<dim> &geometry = coefficients.geometry;
  const bool is_plain = geometry.is_box && geometry.is_d_linear() && typeid(form) == typeid(WeakForm<dim>);
  dealii::Tensor<1, dim> inverse_spacing;
  for (int axis = 0; axis < dim; ++axis)
    inverse_spacing[axis] = 1. / geometry.spacing[axis];

  std::vector<dealii::Tensor<1, dim>> fluxes(layout.cells.size());
  for (std::size_t cell = 0; cell < fluxes.size(); ++cell)
  {
    if (!coefficients.is_active(cell))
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
        fluxes[cell][axis] = -coefficients.eps[coefficients.n_components == 1 ? 0 : axis][cell] * differences[axis] *
                             inverse_spacing[axis];
    }
    if (is_plain)
      continue;
    const dealii::Point<dim> centre = PatchGeometry<dim>::coordinates(layout.cells[cell], 0.5);
    const dealii::Tensor<1, dim> gradient = dealii::invert(geometry.tangents(centre)) * differences;
    fluxes[cell] = -form.gradient_term(coefficients.at(cell, geometry.point(centre)), gradient);
  }
  return fluxes;
}

template struct PatchCoefficients<2>;
template struct PatchCoefficients<3>;
template std::vector<dealii::Tensor<1, 2>>
cell_fluxes(const PatchCoefficients<2> &, const WeakForm<2> &, const double *);
template std::vector<dealii::Tensor<1, 3>>
cell_fluxes(const PatchCoefficients<3> &, const WeakForm<3> &, const double *);
} // namespace adafac::internal
