#include "base/parallel.h"
#include "discretization/operator_pool.h"
#include "discretization/patch_evaluator.h"
#include "input/parameter_table.h"
#include "kernels/shared_shapes.h"
#include "mesh/roots.h"
#include "multigrid/cycle_choice.h"
#include "multigrid/methods.h"

#include <adafac/preconditioner.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/fe_tools.h>

namespace adafac
{
using namespace internal;

/**
 * Fits the user's cells into patches. An FE_Q_iso_Q1 cell is a patch. For FE_Q(1), the active cells of a family of
 * siblings are a patch of two cells per edge, in which the refined and the foreign cells count as zero.
 */
template <int dim>
class Preconditioner<dim>::Implementation
{
public:
  Implementation(const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::AffineConstraints<double> &constraints,
                 const Coefficient<dim> &coefficient,
                 const AdditionalData &data)
    : communicator(dof_handler.get_communicator())
    , parameters(checked_solver_parameters(data.cycle))
  {
    const int cell_size = checked_cell_size(dof_handler, coefficient, data);
    const auto topology = make_topology(dof_handler.get_triangulation());
    cell_layout = &shared_layout(dim, 2, cell_size);

    collectively(communicator, [&] { collect_patches(dof_handler, constraints); });
    std::vector<Leaf> leaves;
    for (const Patch &patch : patches)
      leaves.push_back(patch.leaf);
    tree.emplace(communicator, topology, 2, std::max(2, cell_size), leaves);
    collectively(communicator, [&] { check_constraints(); });
    for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
      parameters.coarsest_level = std::min(parameters.coarsest_level, tree->leaf(leaf).place.level);
    parameters.coarsest_level = static_cast<int>(-global_maximum(-parameters.coarsest_level, communicator));

    make_operators(dof_handler, coefficient, data);
    parameters = CycleChoice(*tree, operators, parameters).parameters;
    cycle = make_cycle({*tree, operators, parameters});
    for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
    {
      const Scratch diagonal(operators[leaf]->layout.vector_length);
      operators[leaf]->write_diagonal(diagonal);
      for (const auto &[slot, local] : std::exchange(patches[leaf].constrained, {}))
        constrained_diagonal[local] += diagonal[slot];
      patches[leaf].cells = {};
    }
  }

  void vmult(Vector &dst, const Vector &src) const
  {
    if (dst.locally_owned_size() != n_owned || src.locally_owned_size() != n_owned)
      throw std::invalid_argument(
        "adafac::Preconditioner::vmult: the vectors do not have the DoFHandler's locally owned DoFs.");

    // The assembled residual is a valid set of partial sums if each entry goes to one copy of its vertex.
    cycle->sweep({}, [&](const int n, double *residual) {
      std::fill_n(residual, tree->nodes[n].layout->vector_length, 0.);
      for (const auto &[slot, local] : patches[tree->nodes[n].leaf].unknowns)
        residual[slot] = src.local_element(local);
    });
    dst = 0.;
    for (const auto &[local, diagonal] : constrained_diagonal)
      dst.local_element(local) = src.local_element(local) / diagonal;
    cycle->sweep(
      [&](const int n, const double *correction, double *) {
        for (const auto &[slot, local] : patches[tree->nodes[n].leaf].unknowns)
          dst.local_element(local) = correction[slot];
      },
      {});
  }

private:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;

  struct Patch
  {
    Leaf leaf;

    /// The user's cells, each with its first vertex in the patch.
    std::vector<std::pair<Cell, Index>> cells;

    /// The slot and local index of the unknowns that live in this patch.
    std::vector<std::pair<int, unsigned int>> unknowns;

    /// The local index of each constrained DoF that this rank owns, by slot.
    std::map<int, unsigned int> constrained;

    /// A bit for each part with a DoF that is tied to others.
    std::uint32_t tied = 0;
  };

  int checked_cell_size(const dealii::DoFHandler<dim> &dof_handler,
                        const Coefficient<dim> &coefficient,
                        const AdditionalData &data) const
  {
    if (!dof_handler.has_active_dofs() || dof_handler.has_hp_capabilities())
      throw Error("adafac::Preconditioner needs a DoFHandler with one element and distributed DoFs.");
    const std::string name = dof_handler.get_fe().get_name();
    const unsigned int size = dof_handler.get_fe().degree;
    if (name != concatenate("FE_Q<", dim, ">(1)") &&
        (name.rfind("FE_Q_iso_Q1<", 0) != 0 || (size & (size - 1)) != 0 || size > 64))
      throw Error("adafac::Preconditioner cannot use " + name +
                  ". Allowed: FE_Q(1), and FE_Q_iso_Q1(m) with a power of two up to 64 for m.");
    if (coefficient.depends_on_solution() || !(data.reaction >= 0.) ||
        parameters.coarse_operators != SolverParameters::CoarseOperators::galerkin)
      throw Error("adafac::Preconditioner needs a coefficient that does not depend on u, a reaction that is not "
                  "negative, and Galerkin operators.");
    return static_cast<int>(size);
  }

  void collect_patches(const dealii::DoFHandler<dim> &dof_handler, const dealii::AffineConstraints<double> &constraints)
  {
    const int cell_size = cell_layout->size;
    for (const Cell &root : dof_handler.cell_iterators_on_level(0))
      for_each_descendant(root, Place{static_cast<unsigned int>(root->index()), std::ilogb(cell_size), {}},
                          [&](const Cell &cell, const Place &place) {
                            if (cell->has_children() && cell->n_children() != CellMap<dim>::n_corners)
                              throw Error("adafac::Preconditioner needs isotropic refinement.");
                            Patch patch{{place, {}}, {}, {}, {}, {}};
                            if (cell->is_active() && cell->is_locally_owned() && (cell_size > 1 || cell->level() == 0))
                              patch.cells.emplace_back(cell, Index{});
                            if (cell->has_children() && cell_size == 1)
                            {
                              for (unsigned int c = 0; c < cell->n_children(); ++c)
                                if (cell->child(c)->is_active() && cell->child(c)->is_locally_owned())
                                  patch.cells.emplace_back(cell->child(c), cell_layout->corners[c]);
                              ++patch.leaf.place.level;
                              patch.leaf.partial = patch.cells.size() < cell->n_children();
                            }
                            if (!patch.cells.empty())
                              patches.push_back(std::move(patch));
                          });

    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    const std::vector<unsigned int> order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(cell_size);
    n_owned = owned.n_elements();
    std::vector<bool> placed(n_owned);
    std::vector<dealii::types::global_dof_index> dofs(order.size());
    for (Patch &patch : patches)
    {
      const PatchLayout &layout = shared_layout(dim, 2, patch.leaf.place.level == 0 ? 1 : std::max(2, cell_size));
      for (const auto &[cell, origin] : patch.cells)
      {
        cell->get_dof_indices(dofs);
        for (std::size_t v = 0; v < order.size(); ++v)
        {
          const auto dof = dofs[order[v]];
          const Index vertex = origin + cell_layout->vertices[v];
          if (const auto *entries = constraints.get_constraint_entries(dof); entries != nullptr)
          {
            if (entries->empty())
              patch.leaf.dirichlet.push_back(layout.vertex_slot(vertex));
            else
              patch.tied |= 1U << layout.part_of(vertex);
            if (owned.is_element(dof))
              patch.constrained[layout.vertex_slot(vertex)] = owned.index_within_set(dof);
          }
          else if (owned.is_element(dof) && !placed[owned.index_within_set(dof)])
          {
            placed[owned.index_within_set(dof)] = true;
            patch.unknowns.emplace_back(layout.vertex_slot(vertex), owned.index_within_set(dof));
          }
        }
      }
    }
  }

  void check_constraints() const
  {
    for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
      if ((patches[leaf].tied & ~tree->leaf(leaf).hanging) != 0)
        throw Error("adafac::Preconditioner takes the constraints of hanging nodes and Dirichlet values, but a DoF "
                    "of the cell at " +
                    format_point(patches[leaf].cells[0].first->center()) +
                    " is tied to others in another way, as by a periodic or mean value constraint.");
  }

  void make_operators(const dealii::DoFHandler<dim> &dof_handler,
                      const Coefficient<dim> &coefficient,
                      const AdditionalData &data)
  {
    bool general = data.weak_form != nullptr;
    for (const Patch &patch : patches)
      for (const auto &[cell, origin] : patch.cells)
        general = general || !geometry_of(cell, patch).is_box;
    std::optional<PatchEvaluator<dim>> evaluator;
    if (global_maximum(general ? 1. : 0., tree->communicator) > 0.)
      evaluator.emplace(dof_handler, *cell_layout);

    const WeakForm<dim> standard_form{};
    const Expression reaction(format_number(data.reaction), "reaction");
    OperatorPool<dim> pool;
    const auto operator_of = [&](const Cell &cell, const Patch &patch) {
      const PatchCoefficients<dim> sampled(*cell_layout, geometry_of(cell, patch), coefficient, reaction, nullptr);
      sampled.check(nullptr, false);
      if (sampled.geometry.is_box && !data.weak_form)
        return pool.box_operator(sampled);
      return std::make_shared<const PatchOperator>(
        *cell_layout,
        evaluator->stencil(cell->active_cell_index(), data.weak_form ? *data.weak_form : standard_form, sampled));
    };

    operators.resize(patches.size());
    collectively(tree->communicator, [&] {
      std::map<std::vector<std::shared_ptr<const PatchOperator>>, std::shared_ptr<const PatchOperator>> families;
      for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
      {
        const PatchLayout &layout = *tree->leaf(leaf).layout;
        std::vector<std::shared_ptr<const PatchOperator>> members(layout.corners.size());
        for (const auto &[cell, origin] : patches[leaf].cells)
          members[lexicographic(dim, origin, 0, 1)] = operator_of(cell, patches[leaf]);
        std::shared_ptr<const PatchOperator> &merged = families[members];
        if (!merged)
          merged = &layout == cell_layout ? members[0] : merge(layout, members);
        operators[leaf] = merged;
      }
    });
  }

  PatchGeometry<dim> geometry_of(const Cell &cell, const Patch &patch) const
  {
    const auto map = CellMap<dim>::of(cell);
    PatchGeometry<dim> geometry{map,          cell_layout->size, cell_layout->vertices.back(),
                                map.is_box(), map.extents(),     cell->material_id()};
    for (int axis = 0; axis < dim; ++axis)
    {
      // The root's share is the same length without round-off, which lets equal cells share an operator.
      const double share = std::ldexp(tree->topology->roots[patch.leaf.place.root].extents[axis], -cell->level());
      geometry.spacing[axis] =
        (std::abs(geometry.spacing[axis] / share - 1.) < 1e-9 ? share : geometry.spacing[axis]) / cell_layout->size;
    }
    return geometry;
  }

  /// The operator of a family from those of its single cells.
  std::shared_ptr<const PatchOperator> merge(const PatchLayout &layout,
                                             const std::vector<std::shared_ptr<const PatchOperator>> &members) const
  {
    Array stencil = Array::per_patch(layout.stencil_length);
    const Scratch single(cell_layout->stencil_length);
    for (std::size_t c = 0; c < members.size(); ++c)
    {
      if (!members[c])
        continue;
      members[c]->write_stencil(single);
      for (const Index &row : layout.corners)
        for (const Index &column : layout.corners)
          if (row <= column)
            stencil[layout.coupling_slot(layout.corners[c] + row, column - row)] +=
              single[cell_layout->coupling_slot(row, column - row)];
    }
    return std::make_shared<const PatchOperator>(layout, std::move(stencil));
  }

  const OwnCommunicator communicator;
  SolverParameters parameters;
  const PatchLayout *cell_layout = nullptr;
  std::vector<Patch> patches;
  std::size_t n_owned = 0;

  /// What distribute_local_to_global() leaves in the rows of constrained DoFs, by local index.
  std::map<unsigned int, double> constrained_diagonal;

  std::optional<PatchTree> tree;
  LeafOperators operators;
  std::unique_ptr<Cycle> cycle;
};

template <int dim>
Preconditioner<dim>::Preconditioner(const dealii::DoFHandler<dim> &dof_handler,
                                    const dealii::AffineConstraints<double> &constraints,
                                    const Coefficient<dim> &coefficient,
                                    const AdditionalData &data)
  : implementation(std::make_unique<Implementation>(dof_handler, constraints, coefficient, data))
{}

template <int dim>
Preconditioner<dim>::~Preconditioner() = default;

template <int dim>
void Preconditioner<dim>::vmult(Vector &dst, const Vector &src) const
{
  implementation->vmult(dst, src);
}

template class Preconditioner<2>;
template class Preconditioner<3>;
} // namespace adafac
