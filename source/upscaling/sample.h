#pragma once

#include "discretization/problem.h"
#include "formats/fields/field_file.h"
#include "problem/patch_eps.h"

#include <cmath>
#include <functional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The box of material whose effective coefficient is wanted.
struct MaterialSample
{
  int dim() const { return static_cast<int>(lines.size()); }

  /// The coarse cells, and into how many parts each is divided along an axis.
  std::vector<GridLines> lines;
  int refinement = 1;

  /// sample_eps() for its coefficient.
  std::function<PatchEps(const CellCentres &)> eps;
  bool is_anisotropic = false;

  /// May be null.
  const DescribedInput *input = nullptr;

  std::vector<std::string> warnings = {};
};

/// The problem must outlive the sample. Throws an Error if it has no effective coefficient.
template <int dim>
MaterialSample sample_of(const Problem<dim> &problem, const Parameters &parameters)
{
  require(!problem.domain.lines.empty(), "Upscaling needs Domain/Shape = box or grid.");
  require(problem.reaction.is_zero() && !problem.weak_form && !problem.coefficient->depends_on_solution(),
          "Upscaling needs the standard weak form, no reaction, and an eps that does not depend on u.");
  require(problem.has_box_operators(),
          "Upscaling needs Cartesian coordinates, and an eps that is a scalar or diagonal.");
  const double refinement = std::pow(parameters.mesh.subdivision_factor, parameters.mesh.initial_level);
  constexpr double most_cells = 5e8;
  for (const GridLines &along : problem.domain.lines)
    require(along.n_cells * refinement <= most_cells, "Mesh/Initial level = ", parameters.mesh.initial_level, " makes ",
            along.n_cells * refinement, " cells along one axis, which no memory holds.");

  const auto eps = [&problem](const CellCentres &centres) {
    return sample_eps(*problem.coefficient, centres, AllowedEps::positive_or_inactive);
  };
  MaterialSample sample{problem.domain.lines, static_cast<int>(refinement), eps, problem.coefficient->is_anisotropic(),
                        problem.described_input()};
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
