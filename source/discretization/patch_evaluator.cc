#include "discretization/patch_evaluator.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace adafac::internal
{
namespace
{
/// One lane, whatever deal.II was built with: the sweep visits one patch at a time.
using Lane = dealii::VectorizedArray<double, 1>;

template <int dim>
using Evaluation = dealii::FEEvaluation<dim, -1, 0, 1, double, Lane>;

/// Two Gauss points in each Q1 cell.
dealii::Quadrature<1> patch_quadrature(const int size)
{
  const dealii::QIterated<1> gauss(dealii::QGauss<1>(2), size);
  std::vector<dealii::Point<1>> points = gauss.get_points();
  std::vector<double> weights = gauss.get_weights();

  // With four points for FE_Q_iso_Q1(2), deal.II 9.4 differentiates by polynomial collocation, which is wrong for a
  // piecewise linear function. A fifth point without weight keeps it from that.
  if (size == 2)
  {
    points.insert(points.begin() + 2, dealii::Point<1>(0.5));
    weights.insert(weights.begin() + 2, 0.);
  }
  return {points, weights};
}

/// A cell for each patch. None needs its neighbours or its position, so they lie loose and all start at the origin.
template <int dim>
void make_loose_cells(const Forest<dim> &forest, dealii::Triangulation<dim> &mesh)
{
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells;
  for (const Place &place : forest.patches().places)
  {
    const auto position = [&](const Index &corner) {
      std::array<std::uint64_t, 3> coordinates{};
      for (int axis = 0; axis < dim; ++axis)
        coordinates[axis] = (place.position[axis] + corner[axis]) * forest.layout.size;
      return forest.domain.vertex(place.root, place.level, coordinates);
    };
    dealii::CellData<dim> &cell = cells.emplace_back();
    for (unsigned int c = 0; c < forest.layout.corners.size(); ++c)
    {
      cell.vertices[c] = vertices.size();
      vertices.emplace_back(position(forest.layout.corners[c]) - position({}));
    }
  }
  mesh.create_triangulation(vertices, cells, {});
}

template <int dim>
void copy_result(const Evaluation<dim> &evaluation, const PatchLayout &layout, double *result)
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t i = 0; i < layout.vertex_slots.size(); ++i)
    result[layout.vertex_slots[i]] = evaluation.begin_dof_values()[i][0];
}

/// deal.II sees a d-linear patch. On any other, this turns its gradients and weights into those of the true cells.
template <int dim>
struct Curving
{
  Curving(const Evaluation<dim> &evaluation,
          const unsigned int q,
          const PatchGeometry<dim> &geometry,
          const dealii::Point<dim> &in_patch)
    : point(geometry.point(in_patch))
  {
    volume_ratio = geometry.weight(point);
    if (geometry.is_d_linear())
      return;
    const auto lanes = evaluation.inverse_jacobian(q);
    dealii::Tensor<2, dim> from_reference;
    for (int i = 0; i < dim; ++i)
      for (int j = 0; j < dim; ++j)
        from_reference[i][j] = lanes[i][j][0];
    const dealii::Tensor<2, dim> stretch = from_reference * (geometry.size * geometry.tangents(in_patch));
    to_true_gradient = dealii::invert(stretch);
    volume_ratio *= dealii::determinant(stretch);
  }

  dealii::Point<dim> point;
  dealii::Tensor<2, dim> to_true_gradient = dealii::unit_symmetric_tensor<dim>();
  double volume_ratio = 1;
};
} // namespace

template <int dim>
struct PatchEvaluator<dim>::Data
{
  dealii::Triangulation<dim> mesh;
  dealii::DoFHandler<dim> dof_handler;
  dealii::MappingQ<dim> mapping{1};
  dealii::MatrixFree<dim, double, Lane> matrix_free;
  std::vector<unsigned int> batch_of_cell;

  /// The coordinates of each quadrature point in the patch, and its Q1 cell.
  std::vector<dealii::Point<dim>> points;
  std::vector<int> cell_of_point;
};

template <int dim>
PatchEvaluator<dim>::PatchEvaluator(const Forest<dim> &forest)
  : layout(forest.layout)
  , data(std::make_unique<Data>())
{
  if (forest.patches().places.empty())
    return;
  make_loose_cells(forest, data->mesh);
  data->dof_handler.reinit(data->mesh);
  data->dof_handler.distribute_dofs(dealii::FE_Q_iso_Q1<dim>(layout.size));

  typename dealii::MatrixFree<dim, double, Lane>::AdditionalData settings;
  settings.tasks_parallel_scheme = decltype(settings)::none;
  settings.mapping_update_flags = dealii::update_values | dealii::update_gradients | dealii::update_JxW_values;
  const dealii::Quadrature<1> quadrature = patch_quadrature(layout.size);
  dealii::AffineConstraints<double> none;
  none.close();
  data->matrix_free.reinit(data->mapping, data->dof_handler, none, quadrature, settings);

  data->batch_of_cell.resize(data->mesh.n_active_cells());
  for (unsigned int batch = 0; batch < data->matrix_free.n_cell_batches(); ++batch)
    data->batch_of_cell[data->matrix_free.get_cell_iterator(batch, 0)->active_cell_index()] = batch;
  for (Index point : index_range(dim, 0, static_cast<int>(quadrature.size()) - 1))
  {
    data->points.emplace_back();
    for (int axis = 0; axis < dim; ++axis)
      data->points.back()[axis] = quadrature.point(point[axis])[0] * layout.size;
    for (int &coordinate : point)
      coordinate = static_cast<int>(quadrature.point(coordinate)[0] * layout.size);
    data->cell_of_point.push_back(layout.cell_number(point));
  }
}

template <int dim>
PatchEvaluator<dim>::~PatchEvaluator() = default;

template <int dim>
void PatchEvaluator<dim>::apply(const int patch,
                                const WeakForm<dim> &form,
                                const PatchCoefficients<dim> &coefficients,
                                const double *u,
                                double *result) const
{
  const auto flags = dealii::EvaluationFlags::values | dealii::EvaluationFlags::gradients;
  Evaluation<dim> evaluation(data->matrix_free);
  evaluation.reinit(data->batch_of_cell[patch]);
  for (std::size_t i = 0; i < layout.vertex_slots.size(); ++i)
    evaluation.begin_dof_values()[i] = u[layout.vertex_slots[i]];
  evaluation.evaluate(flags);
  for (unsigned int q = 0; q < evaluation.n_q_points; ++q)
  {
    const bool is_active = coefficients.is_active(data->cell_of_point[q]);
    const Curving<dim> curving(evaluation, q, coefficients.geometry, data->points[q]);
    const QuadraturePoint<dim> at = coefficients.at(data->cell_of_point[q], curving.point);
    evaluation.submit_value(
      Lane(is_active ? curving.volume_ratio * form.value_term(at, evaluation.get_value(q)[0]) : 0.), q);

    auto lanes = evaluation.get_gradient(q);
    dealii::Tensor<1, dim> gradient;
    for (int axis = 0; axis < dim; ++axis)
      gradient[axis] = lanes[axis][0];
    dealii::Tensor<1, dim> term;
    if (is_active)
      term =
        curving.volume_ratio * form.gradient_term(at, curving.to_true_gradient * gradient) * curving.to_true_gradient;
    for (int axis = 0; axis < dim; ++axis)
      lanes[axis] = term[axis];
    evaluation.submit_gradient(lanes, q);
  }
  evaluation.integrate(flags);
  copy_result<dim>(evaluation, layout, result);
}

template class PatchEvaluator<2>;
template class PatchEvaluator<3>;
} // namespace adafac::internal
