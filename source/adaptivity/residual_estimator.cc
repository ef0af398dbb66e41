#include "adaptivity/criteria.h"
#include "adaptivity/face_sums.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

namespace adafac::internal
{
namespace
{
using CellsByFace = std::vector<std::vector<Index>>;

/// The estimator's terms on one leaf. Fluxes are taken at cell centres, which is exact for the normal part on a box.
template <int dim>
class LeafEstimator
{
public:
  LeafEstimator(const Discretization<dim> &system, const int leaf)
    : system(system)
    , leaf(leaf)
    , coefficients(system.coefficients(leaf))
    , layout(coefficients.layout)
    , geometry(coefficients.geometry)
    , u(system.solution[system.tree.leaf_nodes[leaf]])
    , fluxes(coefficients.fluxes(system.weak_form(), u))
    , inertia(system.inertia(leaf))
    , has_equal_cells(geometry.is_box && geometry.is_d_linear())
  {
    for (int axis = 0; axis < dim && has_equal_cells; ++axis)
      common_faces[axis] = Face(geometry.face_vector({}, axis));
    if (has_equal_cells && system.has_constant_source(leaf) && system.problem.has_box_operators() &&
        coefficients.reactions.empty() && inertia.empty())
      common_residual = system.source(leaf, 0, {}, 0.);
  }

  /// The cells, and the faces inside the patch.
  double inner_terms() const
  {
    double sum = 0;
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      const Index &cell = layout.cells[c];
      const double weight = weight_at(PatchGeometry<dim>::coordinates(cell, 0.5));
      sum += coefficients.is_active(c) ? weight * cell_term(c) : 0.;
      for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= layout.size)
        if (cell[axis] + 1 < layout.size)
        {
          const std::size_t next = c + stride;
          if (!coefficients.is_active(c) && !coefficients.is_active(next))
            continue;
          const auto [normal, area] = face_of(cell, 2 * axis + 1);
          const bool meets_padding = cell[axis] + 1 == geometry.cells[axis];
          const double jump = meets_padding ? unmatched_flux(cell, 2 * axis + 1) : (fluxes[next] - fluxes[c]) * normal;

          // A face on the boundary counts half, as those of a patch do.
          sum += (meets_padding ? 0.5 : 1.) * weight * jump * jump * geometry.spacing[axis] /
                 (area * (eps(c, axis) + eps(next, axis)));
        }
    }
    return sum;
  }

  /// For each Q1 face on the patch boundary, the integrals of the flux that its condition leaves unmatched, and of eps.
  void
  boundary_integrals(const CellsByFace &cells, std::vector<double> &excess, std::vector<double> &eps_integrals) const
  {
    excess.reserve(cells.size() * cells[0].size());
    eps_integrals.reserve(excess.capacity());
    for (int face = 0; face < 2 * dim; ++face)
      for (const Index &cell : cells[face])
      {
        const std::size_t c = layout.cell_number(cell);
        const double weight = weight_at(face_centre(cell, face));
        excess.push_back(coefficients.is_active(c) ? weight * unmatched_flux(cell, face) : 0.);
        eps_integrals.push_back(weight * eps(c, face / 2) * face_of(cell, face).area);
      }
  }

private:
  struct Face
  {
    Face() = default;
    explicit Face(const dealii::Tensor<1, dim> &vector)
      : normal(vector)
      , area(vector.norm())
    {}

    /// Towards larger coordinates, with the area for its length.
    dealii::Tensor<1, dim> normal;
    double area = 0;
  };

  Face face_of(const Index &cell, const int face) const
  {
    return has_equal_cells ? common_faces[face / 2] : Face(geometry.face_vector(face_centre(cell, face), face / 2));
  }

  double cell_term(const std::size_t c) const
  {
    const double h = *std::max_element(geometry.spacing.begin(), geometry.spacing.end());
    if (common_residual)
      return common_faces[0].area * geometry.spacing[0] * power(h * *common_residual, 2) / eps(c, 0);
    const dealii::Point<dim> centre = PatchGeometry<dim>::coordinates(layout.cells[c], 0.5);
    const QuadraturePoint<dim> at = coefficients.at(c, geometry.point(centre));
    const double volume = dealii::determinant(geometry.tangents(centre));
    const double value = cell_mean(layout, u, layout.cells[c]);
    const double radial_part = geometry.is_revolved ? fluxes[c][0] / at.point[0] : 0.;
    const double mass = inertia.empty() ? 0. : inertia[c];
    const double change =
      inertia.empty() ? 0. : value - cell_mean(layout, system.history[system.tree.leaf_nodes[leaf]], layout.cells[c]);
    const double residual = system.source(leaf, static_cast<int>(c), at.point, value) -
                            system.weak_form().value_term(at, value) - radial_part - mass * change;
    return std::isfinite(residual) ? volume * residual * residual / (eps(c, 0) / (h * h) + at.reaction + mass) : 0.;
  }

  /// The flux out of a cell through a face of the patch, less what a boundary condition asks for there.
  double unmatched_flux(const Index &cell, const int face) const
  {
    const auto [normal, area] = face_of(cell, face);
    double flux = (face % 2 == 0 ? -1. : 1.) * (fluxes[layout.cell_number(cell)] * normal);
    if (const BoundaryConditions::Face *boundary = system.forest.boundary_face(leaf, face);
        boundary != nullptr && boundary->condition >= 0)
    {
      const BoundaryCondition &condition = system.problem.conditions.conditions[boundary->condition];
      const dealii::Point<dim> point = geometry.point(face_centre(cell, face));
      const double value = face_mean(cell, face);
      const double transfer = condition.transfer ? (*condition.transfer)(point, value) * value : 0.;
      flux = condition.kind == BoundaryCondition::Kind::dirichlet
               ? 0.
               : flux + area * (condition.value(point, value) - transfer);
    }
    return std::isfinite(flux) ? flux : 0.;
  }

  double weight_at(const dealii::Point<dim> &at) const
  {
    return geometry.is_revolved ? geometry.weight(geometry.point(at)) : 1.;
  }

  double eps(const std::size_t cell, const int axis) const { return coefficients(cell, axis); }

  static dealii::Point<dim> face_centre(const Index &cell, const int face)
  {
    return PatchGeometry<dim>::coordinates(cell, 0.5) + 0.5 * PatchGeometry<dim>::coordinates(side_of_face(face));
  }

  double face_mean(const Index &cell, const int face) const
  {
    double sum = 0;
    for (const Index &corner : slice(dim, 1, face / 2, face % 2))
      sum += u[layout.vertex_slot(cell + corner)];
    return sum / power(2, dim - 1);
  }

  const Discretization<dim> &system;
  const int leaf;
  const PatchCoefficients<dim> coefficients;
  const PatchLayout &layout;
  const PatchGeometry<dim> &geometry;
  const double *u;
  const std::vector<dealii::Tensor<1, dim>> fluxes;
  const std::vector<double> inertia;

  /// What is the same in all cells of a box.
  const bool has_equal_cells;
  std::array<Face, dim> common_faces;
  std::optional<double> common_residual;
};

/// h^2 |f - c u|^2 / eps on every Q1 cell and h |[eps du/dn]|^2 / eps on every Q1 face, summed over each leaf.
template <int dim>
Indicators residual_indicators(const CriterionInput<dim> &input)
{
  const Discretization<dim> &system = input.system;
  const PatchTree &tree = system.tree;
  std::vector<double> squares(tree.n_leaves());
  std::vector<double> energies(tree.n_leaves());
  FaceValues jumps(tree.n_leaves());
  FaceValues eps_integrals(tree.n_leaves());
  CellsByFace cells(2 * dim);
  for (int face = 0; face < 2 * dim; ++face)
    cells[face] = slice(dim, tree.patch_size - 1, face / 2, face % 2 == 0 ? 0 : tree.patch_size - 1);
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    const LeafEstimator<dim> estimator(system, leaf);
    squares[leaf] = estimator.inner_terms();
    energies[leaf] = system.energy(leaf);
    estimator.boundary_integrals(cells, jumps[leaf], eps_integrals[leaf]);
  });
  add_opposite_values(tree, tree.patch_size, {&jumps, &eps_integrals});

  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const Spacing spacing = system.forest.spacing(leaf);
    const std::size_t per_axis = jumps[leaf].size() / dim;
    for (std::size_t i = 0; i < jumps[leaf].size(); ++i)
      if (eps_integrals[leaf][i] > 0.)
        squares[leaf] += 0.5 * power(jumps[leaf][i], 2) * spacing[i / per_axis] / eps_integrals[leaf][i];
  }
  const double energy = global_sum(std::accumulate(energies.begin(), energies.end(), 0.), tree.communicator);
  return bin_squares(tree, squares, input.noise * input.noise * energy, input.last_level);
}

const bool residual_registered =
  Criteria::add("residual",
                CriterionKind::of("Follows an error estimator, and measures the squared estimate.",
                                  CriterionKind::usual_fraction,
                                  residual_indicators<2>,
                                  residual_indicators<3>));
} // namespace
} // namespace adafac::internal
