#include "problem/patch_eps.h"

#include "kernels/vector_operations.h"
#include "problem/coefficients/grid_file.h"
#include "problem/expression.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
namespace
{
/// Within these bounds, no product in an operator leaves the range of a double.
constexpr double least_eps = 1e-100;
constexpr double most_eps = 1e100;

/// Calls action(number of the cell, sample) for the cells that have a value.
template <int dim, typename Action>
void for_each_sample(const CellCentres &centres, const AmendSample<dim> &amend, const Action &action)
{
  Sample<dim> sample{{}, centres.material};
  const auto count = [&](const int axis) { return static_cast<int>(centres.coordinates[axis].size()); };
  for (int z = 0; z < count(2); ++z)
    for (int y = 0; y < count(1); ++y)
      for (int x = 0, cell = (z * centres.size + y) * centres.size; x < count(0); ++x, ++cell)
      {
        if (centres.active != nullptr && (*centres.active)[cell] == 0)
          continue;
        const Index index{{x, y, z}};
        for (int axis = 0; axis < dim; ++axis)
          sample.point[axis] = centres.coordinates[axis][index[axis]];
        sample.cell = centres.numbers[0][x] + centres.numbers[1][y] + centres.numbers[2][z];
        if (amend)
          amend(index, sample);
        action(cell, sample);
      }
}

/// `n_cells` of the values are no padding.
void find_range(PatchEps &patch, const std::size_t n_cells)
{
  for (int component = 0; component < patch.n_components; ++component)
  {
    const std::vector<double> &values = patch.eps[component];
    const auto [low, high, n_positive] = positive_range(static_cast<int>(values.size()), values.data());
    patch.has_zero = patch.has_zero || static_cast<std::size_t>(n_positive) < n_cells;
    patch.smallest = std::min(patch.smallest, low);
    patch.largest = std::max(patch.largest, high);
  }
}

/// The axis along which a cell's eps is not allowed, or -1.
int faulty_axis(const PatchEps &patch, const std::size_t cell, const AllowedEps allowed)
{
  const bool is_inactive = allowed == AllowedEps::positive_or_inactive && !patch.is_active(cell);
  for (int axis = 0; axis < patch.n_components; ++axis)
    if (const double value = patch.eps[axis][cell];
        is_inactive ? value != 0. : !(value >= least_eps && value <= most_eps))
      return is_inactive ? 0 : axis;
  return -1;
}

/// By Sylvester's criterion, on a tensor that is scaled to a diagonal of ones.
template <int dim>
bool is_definite_or_zero(dealii::SymmetricTensor<2, dim> tensor)
{
  if (tensor == dealii::SymmetricTensor<2, dim>())
    return true;
  const dealii::SymmetricTensor<2, dim> given = tensor;
  for (int i = 0; i < dim; ++i)
    for (int j = 0; j <= i; ++j)
      tensor[i][j] = given[i][j] / (std::sqrt(given[i][i]) * std::sqrt(given[j][j]));
  constexpr double round_off = 1e-14;
  return std::abs(tensor[0][1]) < 1. && dealii::determinant(tensor) > round_off;
}

template <int dim>
void refuse_eps(const PatchEps &patch,
                const std::size_t cell,
                const Sample<dim> &sample,
                const AllowedEps allowed,
                const bool is_nonlinear)
{
  const int axis = faulty_axis(patch, cell, allowed);
  throw Error(concatenate(
    "The coefficient is ", patch.eps[axis][cell], patch.n_components > 1 ? concatenate(" along ", "xyz"[axis]) : "",
    " at ", format_point(sample.point), is_nonlinear ? concatenate(", where u is ", sample.solution) : "",
    ", but it must be positive and finite, from ", least_eps, " to ", most_eps,
    allowed == AllowedEps::positive_or_inactive ? ", or 0 along all axes for an inactive cell." : ".",
    is_nonlinear ? " If the solution stays away from that u, set Solver/Initial guess closer to it." : ""));
}
} // namespace

PatchEps PatchEps::constant(const double value, const CellMask &active, const int n_cells)
{
  PatchEps patch;
  patch.eps[0].resize(active.size());
  std::transform(active.begin(), active.end(), patch.eps[0].begin(),
                 [value](const auto is_on) { return is_on != 0 ? value : 0.; });
  find_range(patch, n_cells);
  return patch;
}

CellMask PatchEps::active_cells() const
{
  CellMask mask(eps[0].size());
  std::transform(eps[0].begin(), eps[0].end(), mask.begin(), [](const double value) { return value != 0. ? 1 : 0; });
  return mask;
}

template <int dim>
PatchEps sample_eps(const Coefficient<dim> &coefficient,
                    const CellCentres &centres,
                    const AllowedEps allowed,
                    const AmendSample<dim> &amend)
{
  Assert(centres.active == nullptr || centres.active->size() == power<std::size_t>(centres.size, dim),
         dealii::ExcMessage("The mask is of another patch."));
  AssertDimension(centres.coordinates[0].size(), centres.numbers[0].size());
  PatchEps patch;
  patch.n_components = coefficient.is_anisotropic() || coefficient.is_full_tensor() ? dim : 1;
  for (int component = 0; component < patch.n_components; ++component)
    patch.eps[component].resize(power(centres.size, dim));

  const auto *file = amend ? nullptr : dynamic_cast<const GridFile<dim> *>(&coefficient);
  if (file != nullptr)
    for (int component = 0; component < patch.n_components; ++component)
      file->copy_cells(centres, component, patch.eps[component]);
  else if (coefficient.is_full_tensor())
  {
    patch.off_diagonal.resize(patch.eps[0].size());
    for_each_sample(centres, amend, [&](const int cell, const Sample<dim> &sample) {
      const dealii::SymmetricTensor<2, dim> tensor = coefficient.tensor(sample);
      for (unsigned int i = 0; i < tensor.n_independent_components; ++i)
        (i < dim ? patch.eps[i][cell] : patch.off_diagonal[cell][i - dim]) = tensor.access_raw_entry(i);
      if (allowed != AllowedEps::anything && !is_definite_or_zero(tensor))
        throw Error(concatenate("The coefficient is not positive definite at ", format_point(sample.point),
                                coefficient.depends_on_solution() ? concatenate(", where u is ", sample.solution) : "",
                                ". Its rows are ", tensor, "."));
    });
  }
  else if (patch.n_components == 1)
    for_each_sample(centres, amend,
                    [&](const int cell, const Sample<dim> &sample) { patch.eps[0][cell] = coefficient.value(sample); });
  else
    for_each_sample(centres, amend, [&](const int cell, const Sample<dim> &sample) {
      const dealii::Tensor<1, dim> diagonal = coefficient.diagonal(sample);
      for (int axis = 0; axis < dim; ++axis)
        patch.eps[axis][cell] = diagonal[axis];
    });
  find_range(patch, centres.coordinates[0].size() * centres.coordinates[1].size() * centres.coordinates[2].size());

  // A file's values have been checked for their sign as it was read.
  const bool zeros_need_a_look =
    patch.has_zero && (file == nullptr || patch.n_components > 1 || allowed == AllowedEps::positive);
  if (allowed != AllowedEps::anything &&
      (zeros_need_a_look || patch.smallest < least_eps || !(patch.largest <= most_eps)))
    for_each_sample(centres, amend, [&](const int cell, const Sample<dim> &sample) {
      if (faulty_axis(patch, cell, allowed) >= 0)
        refuse_eps(patch, cell, sample, allowed, coefficient.depends_on_solution());
    });
  return patch;
}

template PatchEps sample_eps(const Coefficient<2> &, const CellCentres &, AllowedEps, const AmendSample<2> &);
template PatchEps sample_eps(const Coefficient<3> &, const CellCentres &, AllowedEps, const AmendSample<3> &);
} // namespace adafac::internal
