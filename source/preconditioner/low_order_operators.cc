#include "preconditioner/low_order_operators.h"

#include "discretization/mapped_stencil.h"
#include "preconditioner/points_in_cell.h"
#include "kernels/vector_operations.h"
#include "problem/expression.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Drops the last bits, in which cells of equal size differ. Their patches can then share an operator.
double without_round_off(double value)
{
  constexpr std::uint64_t unit = 1U << 20U;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(value));
  bits = (bits + unit / 2) & ~(unit - 1);
  std::memcpy(&value, &bits, sizeof(value));
  return value;
}

template <int dim>
double checked_term(const double value, const bool may_be_zero, const char *name, const dealii::Point<dim> &point)
{
  constexpr double least = 1e-100;
  constexpr double most = 1e100;
  if (!(value >= (may_be_zero ? 0. : least) && value <= most))
    throw Error(concatenate("The ", name, " is ", value, " at ", format_point(point), ", but it must be ",
                            may_be_zero ? "finite and not negative." : "positive and finite."));
  return value;
}

template <int dim>
std::vector<double> support_coordinates(const dealii::FiniteElement<dim> &element)
{
  const std::vector<unsigned int> order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(element.degree);
  std::vector<double> coordinates;
  for (unsigned int i = 0; i <= element.degree; ++i)
    coordinates.push_back(element.unit_support_point(order[i])[0]);
  return coordinates;
}

template <int dim>
std::vector<double> gauss_coordinates(const dealii::FiniteElement<dim> &element)
{
  const bool is_piecewise = element.get_name().rfind("FE_Q_iso_Q1", 0) == 0;
  const dealii::QIterated<1> rule(dealii::QGauss<1>(is_piecewise ? 2 : element.degree + 1),
                                  is_piecewise ? element.degree : 1);
  std::vector<double> coordinates;
  for (const dealii::Point<1> &point : rule.get_points())
    coordinates.push_back(point[0]);
  return coordinates;
}
} // namespace

/// Shares the operators of patches with equal values on unit cubes.
class BoxOperators
{
public:
  /// `weights` holds eps along each axis and then the reaction.
  std::shared_ptr<const PatchOperator> get(const PatchLayout &layout, const std::vector<double> &weights)
  {
    const std::size_t length = layout.weight_length;
    const auto component = [&](const int number) { return weights.data() + number * length; };
    bool is_scalar = true;
    for (int axis = 1; axis < layout.dim; ++axis)
      is_scalar = is_scalar && std::equal(component(0), component(1), component(axis));
    const bool has_reaction =
      std::any_of(component(layout.dim), component(layout.dim + 1), [](const double c) { return c != 0.; });

    const int n_telling = has_reaction ? layout.dim + 1 : is_scalar ? 1 : layout.dim;
    std::string key(reinterpret_cast<const char *>(weights.data()), n_telling * length * sizeof(double));
    const std::lock_guard<std::mutex> lock(mutex);
    std::shared_ptr<const PatchOperator> &shared = known[layout.size][std::move(key)];
    if (shared)
      return shared;

    constexpr Spacing unit{{1., 1., 1.}};
    std::vector<Array> eps(is_scalar ? 1 : layout.dim);
    for (std::size_t axis = 0; axis < eps.size(); ++axis)
      eps[axis] = Array::per_patch(length, component(axis));
    shared = std::make_shared<const PatchOperator>(layout, unit, std::move(eps));
    if (has_reaction)
    {
      Array stencil = Array::per_patch(layout.stencil_length);
      shared->write_stencil(stencil.data());
      add_box_term(layout, unit, mass_term, Array::per_patch(length, component(layout.dim)), stencil);
      shared = std::make_shared<const PatchOperator>(layout, std::move(stencil));
    }
    return shared;
  }

private:
  std::mutex mutex;
  std::map<int, std::unordered_map<std::string, std::shared_ptr<const PatchOperator>>> known;
};

/// Builds the operator of one patch after another. A box of any proportions is a unit cube with eps V / h^2.
template <int dim>
class LowOrderAssembler
{
public:
  using Data = typename Preconditioner<dim>::AdditionalData;
  using Cell = typename UserPatches<dim>::Cell;

  LowOrderAssembler(const dealii::FiniteElement<dim> &element,
                    const UsersCoefficient<dim> &coefficient,
                    const Data &data)
    : degree(static_cast<int>(element.degree))
    , subcells(index_range(dim, 0, degree - 1))
    , coefficient(coefficient)
    , data(data)
    , support_points(support_coordinates(element), element, data.mapping)
    , n_gauss_points(static_cast<int>(gauss_coordinates(element).size()))
    , all_gauss_points(index_range(dim, 0, n_gauss_points - 1))
    , gauss_points(gauss_coordinates(element), element, data.mapping)
  {}

  std::shared_ptr<const PatchOperator>
  assemble(const PatchLayout &layout, const typename UserPatches<dim>::Patch &patch, BoxOperators &boxes)
  {
    box_weights.assign(std::size_t{dim + 1} * layout.weight_length, 0.);
    mapped.reset();
    bool has_boxes = false;
    for (const auto &[cell, origin] : patch.cells)
    {
      reinit(cell);
      const bool is_box = support_points.is_box && !data.weak_form;
      has_boxes = has_boxes || is_box;
      for (const Index &subcell : subcells)
        if (is_box)
          add_box(layout, cell, subcell, origin + subcell);
        else
        {
          const CellMap<dim> map = support_points.cell_after(subcell);
          stencil_of(layout).add_cell(origin + subcell, map,
                                      sample(cell, subcell, map(PatchGeometry<dim>::coordinates({}, 0.5))));
        }
      if (!data.robin.empty() && cell->at_boundary())
        add_robin_terms(layout, cell, origin);
    }

    if (!mapped)
      return boxes.get(layout, box_weights);
    if (has_boxes)
    {
      const Scratch of_boxes(layout.stencil_length);
      boxes.get(layout, box_weights)->write_stencil(of_boxes);
      add_scaled(layout.stencil_length, 1., of_boxes, mapped->stencil.data());
    }
    return std::make_shared<const PatchOperator>(layout, std::move(mapped->stencil));
  }

private:
  MappedStencil<dim> &stencil_of(const PatchLayout &layout)
  {
    return mapped ? *mapped : mapped.emplace(layout, data.weak_form.get());
  }

  void reinit(const Cell &cell)
  {
    support_points.reinit(cell);
    if (coefficient.by_gauss_points == nullptr)
      return;
    gauss_points.reinit(cell);
    gauss_values.clear();
    for (const Index &index : all_gauss_points)
      gauss_values.push_back(coefficient.by_gauss_points->value(gauss_points[index]));
  }

  double mean_of_gauss_values(const Index &subcell) const
  {
    const Index first = (n_gauss_points == degree + 1 ? 1 : 2) * subcell;
    double sum = 0;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      sum += gauss_values[lexicographic(dim, first + Index{{c & 1, c >> 1 & 1, c >> 2}}, 0, n_gauss_points - 1)];
    return sum / CellMap<dim>::n_corners;
  }

  QuadraturePoint<dim> sample(const Cell &cell, const Index &subcell, const dealii::Point<dim> &centre) const
  {
    QuadraturePoint<dim> at{centre, cell->material_id(), {}, data.reaction};
    const Sample<dim> place{centre, at.material, 0., cell->active_cell_index()};
    if (coefficient.by_centre != nullptr && coefficient.by_centre->is_anisotropic())
      at.coefficient = coefficient.by_centre->diagonal(place);
    else
      at.coefficient = PatchGeometry<dim>::coordinates(
        {}, coefficient.by_centre != nullptr ? coefficient.by_centre->value(place) : mean_of_gauss_values(subcell));
    for (int axis = 0; axis < dim; ++axis)
      checked_term(at.coefficient[axis], false, "coefficient", centre);
    if (data.reaction_function != nullptr)
      at.reaction += data.reaction_function->value(centre);
    checked_term(at.reaction, true, "reaction", centre);
    return at;
  }

  void add_box(const PatchLayout &layout, const Cell &cell, const Index &subcell, const Index &in_patch)
  {
    const dealii::Point<dim> first = support_points[subcell];
    const dealii::Tensor<1, dim> lengths = support_points[subcell + layout.corners.back()] - first;
    const QuadraturePoint<dim> at = sample(cell, subcell, first + 0.5 * lengths);
    double volume = 1;
    for (int axis = 0; axis < dim; ++axis)
      volume *= lengths[axis];
    double *weights = &box_weights[layout.cell_slots[lexicographic(dim, in_patch, 0, layout.size - 1)]];
    for (int axis = 0; axis < dim; ++axis)
      weights[axis * layout.weight_length] =
        without_round_off(at.coefficient[axis] * volume / (lengths[axis] * lengths[axis]));
    weights[dim * layout.weight_length] = without_round_off(at.reaction * volume);
  }

  void add_robin_terms(const PatchLayout &layout, const Cell &cell, const Index &origin)
  {
    for (const unsigned int face : cell->face_indices())
    {
      const auto transfer = data.robin.find(cell->face(face)->boundary_id());
      if (!cell->at_boundary(face) || transfer == data.robin.end())
        continue;
      if (transfer->second == nullptr)
        throw Error(concatenate("AdditionalData::robin has no function for the boundary ", transfer->first, "."));
      for (const Index &subcell : subcells)
        if (subcell[face / 2] == (face % 2 == 0 ? 0 : degree - 1))
          stencil_of(layout).add_face(origin + subcell, support_points.cell_after(subcell), face,
                                      [&](const dealii::Point<dim> &point) {
                                        return checked_term(transfer->second->value(point), true, "Robin term", point);
                                      });
    }
  }

  const int degree;
  const std::vector<Index> subcells;
  const UsersCoefficient<dim> coefficient;
  const Data &data;

  PointsInCell<dim> support_points;
  const int n_gauss_points;
  const std::vector<Index> all_gauss_points;
  PointsInCell<dim> gauss_points;
  std::vector<double> gauss_values;

  /// The present patch's boxes, and the rest.
  std::vector<double> box_weights;
  std::optional<MappedStencil<dim>> mapped;
};

template <int dim>
LeafOperators low_order_operators(const UserPatches<dim> &patches,
                                  const dealii::FiniteElement<dim> &element,
                                  const UsersCoefficient<dim> &coefficient,
                                  const typename Preconditioner<dim>::AdditionalData &data)
{
  const PatchTree &tree = *patches.tree;
  LeafOperators operators(tree.n_leaves());
  BoxOperators boxes;
  const int n_tasks = n_threads();
  collectively(tree.communicator, [&] {
    parallel_for(0, n_tasks, [&](const int task) {
      LowOrderAssembler<dim> assembler(element, coefficient, data);
      for (int leaf = task; leaf < tree.n_leaves(); leaf += n_tasks)
        operators[leaf] = assembler.assemble(*tree.leaf(leaf).layout, patches.patches[leaf], boxes);
    });
  });
  return operators;
}

template LeafOperators low_order_operators<2>(const UserPatches<2> &,
                                              const dealii::FiniteElement<2> &,
                                              const UsersCoefficient<2> &,
                                              const Preconditioner<2>::AdditionalData &);
template LeafOperators low_order_operators<3>(const UserPatches<3> &,
                                              const dealii::FiniteElement<3> &,
                                              const UsersCoefficient<3> &,
                                              const Preconditioner<3>::AdditionalData &);
} // namespace adafac::internal
