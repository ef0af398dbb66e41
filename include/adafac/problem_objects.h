#pragma once

#include <adafac/cell_array.h>
#include <adafac/coefficient.h>

#include <deal.II/base/function.h>

#include <map>
#include <memory>
#include <vector>

namespace dealii
{
template <int dim, int spacedim>
class Triangulation;
}

namespace adafac
{
/// Parts of a problem as objects of your own. What is null or empty comes from the Parameters; giving both is an Error,
/// except for the boundary conditions, which are merged.
template <int dim>
struct ProblemObjects
{
  explicit ProblemObjects() = default;

  /// A scalar function, which several threads may call at once.
  using Function = std::shared_ptr<const dealii::Function<dim>>;

  /// Unrefined quadrilaterals or hexahedra, the same on all ranks. It is copied with its ids and manifolds, and
  /// refinement follows those.
  const dealii::Triangulation<dim, dim> *coarse_mesh = nullptr;

  std::shared_ptr<const Coefficient<dim>> coefficient;
  Function source;
  Function reaction;

  /// eps du/dn + transfer u = value
  struct Robin
  {
    Function transfer;
    Function value;
  };

  /// These come after the entries of `Boundary conditions`. A box numbers its sides from 0 in deal.II's order of faces.
  std::map<dealii::types::boundary_id, Function> dirichlet;
  std::map<dealii::types::boundary_id, Function> neumann;
  std::map<dealii::types::boundary_id, Robin> robin;

  /// For time steps, what du/dt is multiplied by: a positive scalar that does not depend on u. Null stands for 1.
  std::shared_ptr<const Coefficient<dim>> capacity;

  /// In place of `Coefficient/File`: one array, or one per axis for a diagonal tensor. Their values must be the same on
  /// all ranks, and last as long as the Simulation.
  std::vector<CellArray> field;
};
} // namespace adafac
