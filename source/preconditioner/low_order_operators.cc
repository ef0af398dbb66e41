#include "preconditioner/low_order_operators.h"

#include "discretization/mapped_stencil.h"
#include "kernels/vector_operations.h"
#include "multigrid/operator_pool.h"
#include "preconditioner/points_in_cell.h"
#include "problem/expression.h"
#include "problem/patch_eps.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <iomanip>
#include <memory>
#include <optional>
#include <string>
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
double checked_term(const double value, const char *name, const dealii::Point<dim> &point)
{
  constexpr double most = 1e100;
  if (!(value >= 0. && value <= most))
    throw Error(concatenate("The ", name, " is ", value, " at ", format_point(point),
                            ", but it must be finite and not negative."));
  return value;
}

/// The operator of unit cubes, from eps along each axis and then the reaction, each in the layout of weights.
std::shared_ptr<const PatchOperator>
unit_cubes(const PatchLayout &layout, const std::vector<double> &weights, OperatorPool &pool)
{
  const std::size_t length = layout.weight_length;
  const auto component = [&](const int number) { return weights.data() + number * length; };
  const bool is_scalar = std::equal(component(0), component(layout.dim - 1), component(1));
  const bool has_reaction =
    std::any_of(component(layout.dim), component(layout.dim + 1), [](const double c) { return c != 0.; });

  const int n_telling = has_reaction ? layout.dim + 1 : is_scalar ? 1 : layout.dim;
  std::string key = OperatorPool::key_of(layout.size);
  key.append(reinterpret_cast<const char *>(weights.data()), n_telling * length * sizeof(double));
  return pool.get(std::move(key), [&] {
    std::vector<Array> eps(is_scalar ? 1 : layout.dim);
    for (std::size_t axis = 0; axis < eps.size(); ++axis)
      eps[axis] = Array::per_patch(length, component(axis));
    return PatchOperator::of_boxes(layout, {{1., 1., 1.}}, std::move(eps),
                                   has_reaction ? Array::per_patch(length, component(layout.dim)) : Array());
  });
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
  const bool is_piecewise = element.base_element(0).get_name().rfind("FE_Q_iso_Q1", 0) == 0;
  const dealii::QIterated<1> rule(dealii::QGauss<1>(is_piecewise ? 2 : element.degree + 1),
                                  is_piecewise ? element.degree : 1);
  std::vector<double> coordinates;
  for (const dealii::Point<1> &point : rule.get_points())
    coordinates.push_back(point[0]);
  return coordinates;
}
} // namespace

/// The values that anything but a Coefficient has given, by Sample::cell.
template <int dim>
struct ListedValues : Coefficient<dim>
{
  double value(const Sample<dim> &sample) const override { return values[sample.cell]; }

  std::vector<double> values;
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
    , survey(coefficient.survey)
    , data(data)
    , support_points(support_coordinates(element), element, data.mapping)
    , n_gauss_points(static_cast<int>(gauss_coordinates(element).size()))
    , all_gauss_points(index_range(dim, 0, n_gauss_points - 1))
    , gauss_points(gauss_coordinates(element), element, data.mapping)
  {}

  std::shared_ptr<const PatchOperator>
  assemble(const PatchLayout &layout, const typename UserPatches<dim>::Patch &patch, OperatorPool &pool)
  {
    box_weights.assign(std::size_t{dim + 1} * layout.weight_length, 0.);
    mapped.reset();
    places.resize(layout.cells.size());
    listed.values.resize(layout.cells.size());
    is_present.assign(layout.cells.size(), 0);
    for (const auto &[cell, origin] : patch.cells)
    {
      place_subcells(layout, cell, origin);
      if (survey == nullptr && !data.robin.empty() && cell->at_boundary())
        add_robin_terms(layout, cell, origin);
    }

    const PatchEps eps = sample(layout);
    if (survey != nullptr)
      follow_survey(layout, patch, eps);
    bool has_boxes = false;
    for (std::size_t c = 0; c < places.size(); ++c)
      if (is_present[c] != 0)
      {
        has_boxes = has_boxes || places[c].is_box;
        add_cell(layout, c, eps);
      }

    if (!mapped)
      return unit_cubes(layout, box_weights, pool);
    if (has_boxes)
    {
      const Scratch of_boxes(layout.stencil_length);
      unit_cubes(layout, box_weights, pool)->write_stencil(of_boxes);
      add_scaled(layout.stencil_length, 1., of_boxes, mapped->stencil.data());
    }
    return std::make_shared<const PatchOperator>(layout, std::move(mapped->stencil));
  }

private:
  /// A Q1 cell between the support points. A box has its lengths, and any other cell its map.
  struct Subcell
  {
    Sample<dim> centre;
    double reaction = 0;
    bool is_box = false;
    dealii::Tensor<1, dim> lengths;
    CellMap<dim> map;
  };

  MappedStencil<dim> &stencil_of(const PatchLayout &layout)
  {
    return mapped ? *mapped : mapped.emplace(layout, data.weak_form.get());
  }

  /// Notes where the Q1 cells of a user's cell lie.
  void place_subcells(const PatchLayout &layout, const Cell &cell, const Index &origin)
  {
    support_points.reinit(cell);
    if (coefficient.by_gauss_points != nullptr)
    {
      gauss_points.reinit(cell);
      gauss_values.clear();
      for (const Index &index : all_gauss_points)
        gauss_values.push_back(coefficient.by_gauss_points->value(gauss_points[index]));
    }
    for (const Index &subcell : subcells)
    {
      const int number = layout.cell_number(origin + subcell);
      is_present[number] = 1;
      Subcell &place = places[number];
      place.is_box = support_points.is_box && !data.weak_form &&
                     (coefficient.by_centre == nullptr || !coefficient.by_centre->is_full_tensor());
      if (place.is_box)
        place.lengths = support_points[subcell + layout.corners.back()] - support_points[subcell];
      else
        place.map = support_points.cell_after(subcell);
      place.centre = {place.is_box ? support_points[subcell] + 0.5 * place.lengths
                                   : place.map(PatchGeometry<dim>::coordinates({}, 0.5)),
                      cell->material_id(), 0., cell->active_cell_index()};
      place.reaction = survey != nullptr ? survey->reactions[place.centre.cell] : data.reaction;
      if (survey == nullptr && data.reaction_function != nullptr)
        place.reaction += data.reaction_function->value(place.centre.point);
      if (coefficient.by_centre != nullptr)
        continue;
      const std::vector<double> *by_cell = coefficient.by_cell != nullptr ? coefficient.by_cell
                                           : survey != nullptr            ? &survey->eps
                                                                          : nullptr;
      listed.values[number] = coefficient.by_gauss_points != nullptr
                                ? mean_of_gauss_values(subcell)
                                : (*by_cell)[std::min<std::size_t>(place.centre.cell, by_cell->size() - 1)];
      place.centre.cell = number;
    }
  }

  /// Adds the Robin terms of the matrix, and refuses an eps that would make a poor preconditioner for it.
  void follow_survey(const PatchLayout &layout, const typename UserPatches<dim>::Patch &patch, const PatchEps &eps)
  {
    for (std::size_t i = 0; i < patch.unknowns.size() && !survey->robin.empty(); ++i)
      if (const auto &[slot, local] = patch.unknowns[i]; survey->robin[local] > 0.)
        stencil_of(layout).stencil[layout.coupling_slot(layout.vertex_at(slot), {})] += survey->robin[local];

    constexpr double unlike = 100;
    for (const auto &[cell, origin] : patch.cells)
    {
      const unsigned int number = cell->active_cell_index();
      if (!survey->is_certain[number] || data.weak_form)
        continue;
      const double read = survey->eps[number];
      const double of_mass =
        survey->reactions[number] > 0. ? survey->reactions[number] * power(cell->diameter() / degree, 2) : 0.;
      for (const Index &subcell : subcells)
      {
        const int c = layout.cell_number(origin + subcell);
        const auto [low, high] = std::minmax({eps(c, 0), eps(c, 1), eps(c, dim - 1)});
        if (low > unlike * (read + of_mass) || read > unlike * (high + of_mass))
          throw Error(concatenate("adafac::Preconditioner has got an eps of ", low, " at ",
                                  format_point(places[c].centre.point), ", but the matrix has about ",
                                  std::setprecision(3), read,
                                  " in that cell, so CG would stall. Leave eps out, and it is read from the matrix."));
      }
    }
  }

  double mean_of_gauss_values(const Index &subcell) const
  {
    const Index first = (n_gauss_points == degree + 1 ? 1 : 2) * subcell;
    double sum = 0;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      sum += gauss_values[lexicographic(dim, first + Index{{c & 1, c >> 1 & 1, c >> 2}}, 0, n_gauss_points - 1)];
    return sum / CellMap<dim>::n_corners;
  }

  PatchEps sample(const PatchLayout &layout) const
  {
    CellCentres centres;
    centres.size = layout.size;
    centres.active = &is_present;
    for (int axis = 0; axis < dim; ++axis)
    {
      centres.coordinates[axis].resize(layout.size);
      centres.numbers[axis].resize(layout.size);
    }
    return sample_eps<dim>(coefficient.by_centre != nullptr ? *coefficient.by_centre : listed, centres,
                           AllowedEps::positive,
                           [&](const Index &cell, Sample<dim> &at) { at = places[layout.cell_number(cell)].centre; });
  }

  void add_cell(const PatchLayout &layout, const std::size_t cell, const PatchEps &eps)
  {
    const Subcell &place = places[cell];
    QuadraturePoint<dim> at{place.centre.point, place.centre.material, {}, place.reaction};
    eps.write_to(at, cell);
    checked_term(at.reaction, "reaction", at.point);
    if (!place.is_box)
    {
      stencil_of(layout).add_cell(layout.cells[cell], place.map, at);
      return;
    }

    double volume = 1;
    for (int axis = 0; axis < dim; ++axis)
      volume *= place.lengths[axis];
    double *weights = &box_weights[layout.cell_slots[cell]];
    for (int axis = 0; axis < dim; ++axis)
      weights[axis * layout.weight_length] =
        without_round_off(at.coefficient[axis] * volume / power(place.lengths[axis], 2));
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
                                        return checked_term(transfer->second->value(point), "Robin term", point);
                                      });
    }
  }

  const int degree;
  const std::vector<Index> subcells;
  const UsersCoefficient<dim> coefficient;
  const MatrixSurvey<dim> *const survey;
  const Data &data;

  PointsInCell<dim> support_points;
  const int n_gauss_points;
  const std::vector<Index> all_gauss_points;
  PointsInCell<dim> gauss_points;
  std::vector<double> gauss_values;

  /// By cell of the present patch, which may have gaps.
  std::vector<Subcell> places;
  CellMask is_present;
  ListedValues<dim> listed;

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
  OperatorPool pool;
  const int n_tasks = n_threads();
  collectively(tree.communicator, [&] {
    parallel_for(0, n_tasks, [&](const int task) {
      LowOrderAssembler<dim> assembler(element, coefficient, data);
      for (int leaf = task; leaf < tree.n_leaves(); leaf += n_tasks)
        operators[leaf] = assembler.assemble(*tree.leaf(leaf).layout, patches.patches[leaf], pool);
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
