#pragma once

#include "discretization/problem.h"
#include "formats/fields/field_file.h"
#include "parameters/parameter_section.h"
#include "upscaling/sample.h"
#include "upscaling/upscaling_parameters.h"

#include <cmath>
#include <cstdint>
#include <vector>

namespace adafac::internal
{
template <int dim>
Spacing checked_eps(const Coefficient<dim> &coefficient, const bool is_anisotropic, const Sample<dim> &sample)
{
  constexpr double least = 1e-100;
  constexpr double most = 1e100;
  const dealii::Tensor<1, dim> diagonal =
    is_anisotropic ? coefficient.diagonal(sample) : PatchGeometry<dim>::coordinates({}, coefficient.value(sample));
  Spacing eps{};
  for (int axis = 0; axis < dim; ++axis)
    if (eps[axis] = diagonal[axis]; diagonal[0] == 0. ? eps[axis] != 0. : !(eps[axis] >= least && eps[axis] <= most))
      throw Error(concatenate("The coefficient is ", diagonal, " along the axes at ", format_point(sample.point),
                              ", but it must be positive and finite, from ", least, " to ", most,
                              ", or 0 along all axes for an inactive cell."));
  return eps;
}

/// The problem must outlive the sample. Throws an Error if it has no effective coefficient.
template <int dim>
MaterialSample sample_of(const Problem<dim> &problem, const Parameters &parameters)
{
  require(!problem.domain.lines.empty(), "Upscaling needs Domain/Shape = box or grid.");
  require(problem.reaction.is_zero() && !problem.weak_form && !problem.coefficient->depends_on_solution(),
          "Upscaling needs the standard weak form, no reaction, and an eps that does not depend on u.");
  const double refinement = std::pow(parameters.mesh.subdivision_factor, parameters.mesh.initial_level);
  constexpr double most_cells = 5e8;
  for (const GridLines &along : problem.domain.lines)
    require(along.n_cells * refinement <= most_cells, "Mesh/Initial level = ", parameters.mesh.initial_level, " makes ",
            along.n_cells * refinement, " cells along one axis, which no memory holds.");

  MaterialSample sample{problem.domain.lines,
                        static_cast<int>(refinement),
                        {},
                        problem.coefficient->is_anisotropic(),
                        problem.described_input(),
                        {}};
  sample.eps = [&coefficient = *problem.coefficient,
                is_anisotropic = sample.is_anisotropic](const Spacing &centre, const std::uint64_t coarse_cell) {
    Sample<dim> at{{}, 0, 0., coarse_cell};
    for (int axis = 0; axis < dim; ++axis)
      at.point[axis] = centre[axis];
    return checked_eps(coefficient, is_anisotropic, at);
  };

  if (sample.input != nullptr)
  {
    const std::vector<int> &of_file = sample.input->file_cells;
    bool fits = true;
    for (std::size_t axis = 0; axis < of_file.size(); ++axis)
      fits = fits && sample.lines[axis].n_cells * sample.refinement % of_file[axis] == 0;
    if (!fits)
      sample.warnings.push_back("The mesh cuts or skips the " + format_cells(of_file) +
                                " cells of Coefficient/File, so the bounds are not those of its field. Domain/Shape = "
                                "grid fits them.");
  }
  return sample;
}
} // namespace adafac::internal
