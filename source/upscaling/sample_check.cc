#include "upscaling/sample_check.h"

#include "deal_ii/host_dofs.h"
#include "discretization/box_cells.h"
#include "multigrid/residual_norm.h"

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Adds the cells of one leaf to the sums, and to its partial residual and diagonal.
template <int dim>
class LeafCheck
{
public:
  LeafCheck(const LatticeSystem &system, const int leaf, SampleCheck &sums)
    : residual(system.scheme.layout.vector_length, 0.)
    , diagonal(system.scheme.layout.vector_length, 0.)
    , system(system)
    , lattice(system.scheme.lattice)
    , layout(system.scheme.layout)
    , u(system.solution[system.tree.leaf_nodes[leaf]])
    , eps(lattice.sample_eps(system.patch_of(leaf)))
  {
    for (int axis = 0; axis < dim; ++axis)
      for (int i = 0; i <= layout.size; ++i)
        extents[axis].push_back(extent_of(system.patch_of(leaf).layers[axis][i], axis));

    const std::vector<ConductingCells::Role> &roles = system.cells.roles[system.cells.patch_of_leaf[leaf]];
    const bool is_cell_centred = system.scheme.is_cell_centred();
    Sums own;
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      if (roles[c] != ConductingCells::conducts)
        continue;
      const Index &cell = layout.cells[c];
      double volume = 1;
      for (int axis = 0; axis < dim; ++axis)
        volume *= extents[axis][cell[axis]].step > 0 ? extents[axis][cell[axis]].width : 0.;
      if (volume > 0.)
        is_cell_centred ? add_faces(cell, volume, own) : add_element(cell, volume, own);
    }
    sums.energy += own.energy;
    for (int axis = 0; axis < dim; ++axis)
      sums.moments[axis] += own.moments[axis];
  }

  const Scratch residual;
  const Scratch diagonal;

private:
  static constexpr int n_corners = 1 << dim;

  struct Sums
  {
    double energy = 0;
    Spacing moments{};
  };

  /// A cell of the sample along one axis.
  struct Extent
  {
    double start;
    double width;
    double inverse_width;

    /// To the next cell, in vertices of the patch. The second half of a cell has 0, and counts with the first.
    int step;

    /// Whether u is prescribed on its lower and its upper face.
    std::array<bool, 2> is_prescribed;
  };

  Extent extent_of(const Lattice::Layer &layer, const int axis) const
  {
    const GridLines &lines = lattice.sample.lines[axis];
    const int parts = lattice.sample.refinement;
    const bool has_values = (system.cells.dirichlet_axes >> axis & 1U) != 0;
    return {lines.coordinate(static_cast<double>(layer.cell) / parts) - lines.lower,
            lines.width(layer.cell / parts) / parts,
            parts / lines.width(layer.cell / parts),
            layer.part == Lattice::Part::second_half ? 0
            : layer.is_half()                        ? 2
                                                     : 1,
            {{has_values && layer.cell == 0, has_values && layer.cell + 1 == lines.n_cells * parts}}};
  }

  /// The prescribed u at a share of a cell's width along the drive.
  double boundary_value(const Index &cell, const double share) const
  {
    const Extent &extent = extents[system.drive.axis][cell[system.drive.axis]];
    return system.drive(extent.start + share * extent.width);
  }

  /// Two-point: the flux through a face is its area times the drop in u, over the resistances of the two half cells.
  void add_faces(const Index &cell, const double volume, Sums &sums)
  {
    const int own = layout.vertex_number(cell);
    const int slot = layout.vertex_slots[own];
#pragma GCC unroll 3
    for (int axis = 0; axis < dim; ++axis)
    {
      const Extent &extent = extents[axis][cell[axis]];
      const double area = volume * extent.inverse_width;
      const double resistance = extent.width / (2 * eps(own, axis));
      const auto add_inflow = [&](const double conductance, const double other_value, const double distance) {
        const double inflow = conductance * (other_value - u[slot]);
        sums.energy += inflow * (other_value - u[slot]);
        sums.moments[axis] += inflow * distance;
        residual[slot] += inflow;
        diagonal[slot] += conductance;
        return inflow;
      };

      if (const int next = own + extent.step * strides[axis]; eps.is_active(next))
      {
        const double next_width = (&extent)[extent.step].width;
        const double conductance = area / (resistance + next_width / (2 * eps(next, axis)));
        const int next_slot = layout.vertex_slots[next];
        residual[next_slot] -= add_inflow(conductance, u[next_slot], (extent.width + next_width) / 2);
        diagonal[next_slot] += conductance;
      }
      for (const int side : {0, 1})
        if (extent.is_prescribed[side])
          add_inflow(area / resistance, boundary_value(cell, axis == system.drive.axis ? side : 0.5),
                     (side - 0.5) * extent.width);
    }
  }

  /// Q1: the element matrix from deal.II's shape functions.
  void add_element(const Index &cell, const double volume, Sums &sums)
  {
    const int first = layout.vertex_number(cell);
    Spacing conductances{};
    std::array<int, n_corners> vertices{{first}};
    bool is_at_boundary = false;
#pragma GCC unroll 3
    for (int axis = 0; axis < dim; ++axis)
    {
      const Extent &extent = extents[axis][cell[axis]];
      conductances[axis] = eps(first, axis) * volume * extent.inverse_width * extent.inverse_width;
      is_at_boundary = is_at_boundary || extent.is_prescribed[0] || extent.is_prescribed[1];
      for (int c = 0; c < 1 << axis; ++c)
        vertices[c + (1 << axis)] = vertices[c] + extent.step * strides[axis];
    }
    if (conductances[0] != conductances_of_matrix[0] || conductances[1] != conductances_of_matrix[1] ||
        conductances[2] != conductances_of_matrix[2])
      update_matrix(conductances);

    std::array<int, n_corners> slots{};
    std::array<double, n_corners> values{};
    unsigned int prescribed = 0;
#pragma GCC unroll 8
    for (int c = 0; c < n_corners; ++c)
      values[c] = u[slots[c] = layout.vertex_slots[vertices[c]]];
    for (int c = 0; c < n_corners && is_at_boundary; ++c)
      for (int axis = 0; axis < dim; ++axis)
        if (extents[axis][cell[axis]].is_prescribed[c >> axis & 1])
        {
          prescribed |= 1U << c;
          values[c] = boundary_value(cell, c >> system.drive.axis & 1);
        }

    // Differences keep the digits that a large constant in u would take.
    std::array<double, n_corners> outflows{};
#pragma GCC unroll 8
    for (int j = 1; j < n_corners; ++j)
#pragma GCC unroll 8
      for (int i = 0; i < n_corners; ++i)
        outflows[i] += matrix[j][i] * (values[j] - values[0]);
    double energy = 0;
    Spacing upper_outflows{};
#pragma GCC unroll 8
    for (int c = 0; c < n_corners; ++c)
    {
      energy += outflows[c] * (values[c] - values[0]);
      for (int axis = 0; axis < dim; ++axis)
        if ((c >> axis & 1) != 0)
          upper_outflows[axis] += outflows[c];
      residual[slots[c]] -= (prescribed >> c & 1U) != 0 ? 0. : outflows[c];
      diagonal[slots[c]] += matrix[c][c];
    }
    sums.energy += energy;
    for (int axis = 0; axis < dim; ++axis)
      sums.moments[axis] += upper_outflows[axis] * extents[axis][cell[axis]].width;
  }

  void update_matrix(const Spacing &conductances)
  {
    static const BoxCells<dim> unit_cell;
    conductances_of_matrix = conductances;
    matrix = unit_cell.stiffness_matrix(conductances);
  }

  const LatticeSystem &system;
  const Lattice &lattice;
  const PatchLayout &layout;
  const double *const u;
  const PatchEps eps;
  const Index strides{{1, layout.size + 1, power(layout.size + 1, 2)}};

  std::array<std::vector<Extent>, dim> extents;
  Spacing conductances_of_matrix{};
  typename BoxCells<dim>::Matrix matrix{};
};
} // namespace

SampleCheck::SampleCheck(const LatticeSystem &system, const SolverParameters::Norm norm, const Fluctuations &others)
{
  Assert(!system.solution.empty(), dealii::ExcMessage("Call set_drive() first."));
  const PatchTree &tree = system.tree;
  const PatchLayout &layout = system.scheme.layout;
  const bool is_scaled = norm == SolverParameters::Norm::scaled;

  // Without a diagonal there is no residual either.
  double squares = 0;
  const auto add_square = [&](const double value, const double diagonal) {
    squares += power(is_scaled ? value / (diagonal + std::numeric_limits<double>::min()) : value, 2);
  };

  // deal.II cannot partition a vector without entries.
  if (!on_any_rank(tree.n_leaves() > 0, tree.communicator))
    return;

  // A vertex inside a patch has all its cells there. Only the others go through deal.II's vectors.
  const DofNumbering numbering(tree, layout, DofNumbering::Vertices::on_patch_boundaries);
  HostVector residuals(numbering.owned, numbering.relevant, tree.communicator);
  HostVector diagonals(residuals.get_partitioner());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const double weight = geometric_weight(tree, tree.leaf(leaf), norm);
    const auto add_vertices = [&](const auto &check) {
      for (int axis = 0; axis < tree.dim; ++axis)
        if (const double *w = others[axis].or_null(tree.leaf_nodes[leaf]))
          moments[axis] -= dot(layout.vector_length, check.residual, w);
      for (const int slot : layout.part_slots[tree.n_parts / 2])
        add_square(weight * check.residual[slot], check.diagonal[slot]);
      numbering.for_each_dof(leaf, [&](const int slot, const DofNumbering::Dof dof) {
        residuals(dof) += weight * check.residual[slot];
        diagonals(dof) += check.diagonal[slot];
      });
    };
    tree.dim == 2 ? add_vertices(LeafCheck<2>(system, leaf, *this)) : add_vertices(LeafCheck<3>(system, leaf, *this));
  }
  residuals.compress(dealii::VectorOperation::add);
  diagonals.compress(dealii::VectorOperation::add);
  for (unsigned int i = 0; i < residuals.locally_owned_size(); ++i)
    add_square(residuals.local_element(i), diagonals.local_element(i));

  global_reduce({&energy, moments.data(), &moments[1], &moments[2], &squares}, {}, tree.communicator);
  residual = std::sqrt(squares);
}
} // namespace adafac::internal
