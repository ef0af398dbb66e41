#include "discretization/patch_coefficients.h"

#include "kernels/vector_operations.h"

#include <adafac/error.h>

#include <algorithm>

namespace adafac::internal
{
template <int dim>
PatchCoefficients<dim>::PatchCoefficients(const PatchLayout &layout,
                                          const PatchGeometry<dim> &geometry,
                                          const Coefficient<dim> &coefficient,
                                          const Expression &reaction,
                                          const double *solution)
  : layout(layout)
  , geometry(geometry)
  , n_components(coefficient.is_anisotropic() ? dim : 1)
  , smallest(std::numeric_limits<double>::infinity())
{
  const std::size_t n_cells = layout.cells.size();
  for (int component = 0; component < n_components; ++component)
    eps[component].resize(n_cells);

  const bool nonlinear = solution != nullptr && coefficient.depends_on_solution();
  Sample<dim> sample{{}, geometry.material, 0.};
  for (std::size_t cell = 0; cell < n_cells; ++cell)
  {
    sample.point = geometry.centre(layout.cells[cell]);
    if (nonlinear)
      sample.solution = cell_mean(layout, solution, layout.cells[cell]);
    if (n_components == 1)
      eps[0][cell] = coefficient.value(sample);
    else
    {
      const dealii::Tensor<1, dim> diagonal = coefficient.diagonal(sample);
      for (int axis = 0; axis < dim; ++axis)
        eps[axis][cell] = diagonal[axis];
    }
  }

  for (int component = 0; component < n_components; ++component)
  {
    const auto [low, high] = positive_range(static_cast<int>(n_cells), eps[component].data());
    smallest = std::min(smallest, low);
    largest = std::max(largest, high);
  }

  if (!reaction.is_zero())
    for (const Index &cell : layout.cells)
      reactions.push_back(reaction.checked(geometry.centre(cell), 0.));
}

template <int dim>
void PatchCoefficients<dim>::check(const double *solution) const
{
  if (smallest >= 1e-100 && largest <= 1e100)
    return;
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    for (int component = 0; component < n_components; ++component)
      if (const double value = eps[component][cell]; !(value >= 1e-100 && value <= 1e100))
        throw Error(concatenate(
          "The coefficient is ", value, " at ", format_point(geometry.centre(layout.cells[cell])),
          solution != nullptr ? concatenate(", where u is ", cell_mean(layout, solution, layout.cells[cell])) : "",
          ", but it must be positive and finite, from 1e-100 to 1e100.",
          solution != nullptr ? " If the solution stays away from that u, set Solver/Initial guess closer to it."
                              : ""));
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
  const bool reacts = with_reaction && !reactions.empty();
  if (n_components == 1 && !reacts)
    return std::make_shared<const PatchOperator>(layout, geometry.spacing, cell_values());

  Array stencil = Array::per_patch(layout.stencil_length);
  for (int axis = 0; axis < dim; ++axis)
    add_box_term(layout, geometry.spacing, axis, cell_values(n_components == 1 ? 0 : axis), stencil);
  if (reacts)
    add_box_term(layout, geometry.spacing, mass_term, as_weights(reactions), stencil);
  return std::make_shared<const PatchOperator>(layout, std::move(stencil));
}

template <int dim>
bool PatchCoefficients<dim>::is_uniform() const
{
  const auto constant = [](const std::vector<double> &values) {
    return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end();
  };
  return (n_components == 1 ? smallest == largest : std::all_of(eps.begin(), eps.end(), constant)) &&
         constant(reactions);
}

template <int dim>
double PatchCoefficients<dim>::anisotropy() const
{
  double worst = 1.;
  for (std::size_t cell = 0; cell < (n_components == 1 ? 1 : layout.cells.size()); ++cell)
  {
    std::array<double, dim> couplings{};
    for (int axis = 0; axis < dim; ++axis)
      couplings[axis] = eps[n_components == 1 ? 0 : axis][cell] / power(geometry.spacing[axis], 2);
    const auto [weakest, strongest] = std::minmax_element(couplings.begin(), couplings.end());
    worst = std::max(worst, *strongest / *weakest);
  }
  return worst;
}

template <int dim>
std::vector<dealii::Tensor<1, dim>>
cell_fluxes(const PatchCoefficients<dim> &coefficients, const WeakForm<dim> &form, const double *solution)
{
  const PatchLayout &layout = coefficients.layout;
  std::vector<dealii::Tensor<1, dim>> fluxes;
  fluxes.reserve(layout.cells.size());
  for (const Index &cell : layout.cells)
  {
    std::array<double, CellMap<dim>::n_corners> values{};
    for (unsigned int c = 0; c < values.size(); ++c)
      values[c] = solution[layout.vertex_slots[lexicographic(dim, cell + layout.corners[c], 0, layout.size)]];
    dealii::Tensor<1, dim> differences;
    for (int axis = 0; axis < dim; ++axis)
      for (unsigned int c = 0; c < values.size(); ++c)
        if (layout.corners[c][axis] == 0)
          differences[axis] += (values[c + (1U << axis)] - values[c]) * 2. / values.size();

    const dealii::Point<dim> centre = PatchGeometry<dim>::coordinates(cell, 0.5);
    const dealii::Tensor<1, dim> gradient = dealii::invert(coefficients.geometry.tangents(centre)) * differences;
    fluxes.push_back(
      -form.gradient_term(coefficients.at(fluxes.size(), coefficients.geometry.point(centre)), gradient));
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
