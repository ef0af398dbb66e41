#include "discretization/patch_evaluator.h"

#include <adafac/error.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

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

template <int dim>
dealii::Point<dim> point_of(const Evaluation<dim> &evaluation, const unsigned int q)
{
  const auto lanes = evaluation.quadrature_point(q);
  dealii::Point<dim> point;
  for (int axis = 0; axis < dim; ++axis)
    point[axis] = lanes[axis][0];
  return point;
}

template <int dim>
void copy_result(const Evaluation<dim> &evaluation, const PatchLayout &layout, double *result)
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t i = 0; i < layout.vertex_slots.size(); ++i)
    result[layout.vertex_slots[i]] = evaluation.begin_dof_values()[i][0];
}

template <int dim>
void check_form(const PatchLayout &layout,
                const PatchGeometry<dim> &geometry,
                const double *stencil,
                const double *transposed)
{
  constexpr double round_off = 1e-9;
  for (const Index &vertex : layout.vertices)
  {
    const auto refuse = [&](const std::string &fault) {
      return Error("The weak form is not " + fault + " at " + format_point(geometry.vertex(vertex)) +
                   ". adafac solves symmetric, positive problems only.");
    };
    const double diagonal = transposed[layout.weight_slot(vertex)];
    if (!(diagonal >= 0.))
      throw refuse("positive");
    for (std::size_t d = layout.directions.size() / 2 + 1; d < layout.directions.size(); ++d)
      if (const Index neighbour = vertex + layout.directions[d]; within(neighbour, 0, layout.size))
        if (const int slot = layout.coupling_slot(vertex, layout.directions[d]);
            std::abs(stencil[slot] - transposed[slot]) >
            round_off * (diagonal + std::abs(transposed[layout.weight_slot(neighbour)])))
          throw refuse("symmetric");
  }
}
} // namespace

template <int dim>
struct PatchEvaluator<dim>::Data
{
  dealii::MappingQ<dim> mapping{1};
  dealii::MatrixFree<dim, double, Lane> matrix_free;
  std::vector<unsigned int> batch_of_cell;

  /// The Q1 cell of each quadrature point.
  std::vector<int> cell_of_point;
};

template <int dim>
PatchEvaluator<dim>::PatchEvaluator(const dealii::DoFHandler<dim> &dof_handler, const PatchLayout &layout)
  : layout(layout)
  , data(std::make_unique<Data>())
{
  typename dealii::MatrixFree<dim, double, Lane>::AdditionalData settings;
  settings.tasks_parallel_scheme = decltype(settings)::none;
  settings.mapping_update_flags =
    dealii::update_values | dealii::update_gradients | dealii::update_JxW_values | dealii::update_quadrature_points;
  const dealii::Quadrature<1> quadrature = patch_quadrature(layout.size);
  dealii::AffineConstraints<double> none;
  none.close();
  data->matrix_free.reinit(data->mapping, dof_handler, none, quadrature, settings);

  data->batch_of_cell.resize(dof_handler.get_triangulation().n_active_cells());
  for (unsigned int batch = 0; batch < data->matrix_free.n_cell_batches(); ++batch)
    data->batch_of_cell[data->matrix_free.get_cell_iterator(batch, 0)->active_cell_index()] = batch;
  for (Index point : index_range(dim, 0, static_cast<int>(quadrature.size()) - 1))
  {
    for (int &coordinate : point)
      coordinate = static_cast<int>(quadrature.point(coordinate)[0] * layout.size);
    data->cell_of_point.push_back(lexicographic(dim, point, 0, layout.size - 1));
  }
}

template <int dim>
PatchEvaluator<dim>::~PatchEvaluator() = default;

template <int dim>
void PatchEvaluator<dim>::apply(const unsigned int cell,
                                const WeakForm<dim> &form,
                                const PatchCoefficients<dim> &coefficients,
                                const double *u,
                                double *result,
                                const Terms terms) const
{
  const bool values = terms != Terms::gradients;
  const bool gradients = terms != Terms::values;
  const auto flags = (values ? dealii::EvaluationFlags::values : dealii::EvaluationFlags::nothing) |
                     (gradients ? dealii::EvaluationFlags::gradients : dealii::EvaluationFlags::nothing);

  Evaluation<dim> evaluation(data->matrix_free);
  evaluation.reinit(data->batch_of_cell[cell]);
  for (std::size_t i = 0; i < layout.vertex_slots.size(); ++i)
    evaluation.begin_dof_values()[i] = u[layout.vertex_slots[i]];
  evaluation.evaluate(flags);
  for (unsigned int q = 0; q < evaluation.n_q_points; ++q)
  {
    const bool is_active = coefficients.is_active(data->cell_of_point[q]);
    const QuadraturePoint<dim> at = coefficients.at(data->cell_of_point[q], point_of<dim>(evaluation, q));
    if (values)
      evaluation.submit_value(Lane(is_active ? form.value_term(at, evaluation.get_value(q)[0]) : 0.), q);
    if (gradients)
    {
      auto lanes = evaluation.get_gradient(q);
      dealii::Tensor<1, dim> gradient;
      for (int axis = 0; axis < dim; ++axis)
        gradient[axis] = lanes[axis][0];
      const dealii::Tensor<1, dim> term = is_active ? form.gradient_term(at, gradient) : dealii::Tensor<1, dim>();
      for (int axis = 0; axis < dim; ++axis)
        lanes[axis] = term[axis];
      evaluation.submit_gradient(lanes, q);
    }
  }
  evaluation.integrate(flags);
  copy_result<dim>(evaluation, layout, result);
}

template <int dim>
void PatchEvaluator<dim>::integrate(const unsigned int cell, const Integrand &function, double *result) const
{
  Evaluation<dim> evaluation(data->matrix_free);
  evaluation.reinit(data->batch_of_cell[cell]);
  for (unsigned int q = 0; q < evaluation.n_q_points; ++q)
    evaluation.submit_value(Lane(function(data->cell_of_point[q], point_of<dim>(evaluation, q))), q);
  evaluation.integrate(dealii::EvaluationFlags::values);
  copy_result<dim>(evaluation, layout, result);
}

template <int dim>
Array PatchEvaluator<dim>::stencil(const unsigned int cell,
                                   const WeakForm<dim> &form,
                                   const PatchCoefficients<dim> &coefficients) const
{
  Array stencil = Array::per_patch(layout.stencil_length);
  const Scratch probe(layout.vector_length, 1.);
  const Scratch response(layout.vector_length);

  // The gradient of a constant is round-off, which must not enter the row sums.
  apply(cell, form, coefficients, probe, response, Terms::values);
  bool has_values = false;
  for (const Index &vertex : layout.vertices)
  {
    stencil[layout.weight_slot(vertex)] = response[layout.vertex_slot(vertex)];
    has_values = has_values || response[layout.vertex_slot(vertex)] != 0.;
  }

  // The other entry of each symmetric pair, and the diagonal in place of the row sums.
  const Scratch transposed(layout.stencil_length, 0.);
  const int middle = static_cast<int>(layout.directions.size() / 2);
  for (const Index &colour : index_range(dim, 0, std::min(2, layout.size)))
  {
    std::vector<Index> sources;
    std::fill_n(probe.data(), layout.vector_length, 0.);
    for (const Index &step : index_range(dim, 0, layout.size / 3))
      if (const Index source = colour + 3 * step; within(source, 0, layout.size))
      {
        sources.push_back(source);
        probe[layout.vertex_slot(source)] = 1.;
      }
    apply(cell, form, coefficients, probe, response, has_values ? Terms::all : Terms::gradients);
    for (const Index &source : sources)
      for (int d = 0; d <= 2 * middle; ++d)
        if (const Index neighbour = source + layout.directions[d]; within(neighbour, 0, layout.size))
          (d > middle ? stencil.data() : transposed.data())[layout.coupling_slot(source, layout.directions[d])] =
            response[layout.vertex_slot(neighbour)];
  }
  check_form(layout, coefficients.geometry, stencil.data(), transposed);
  return stencil;
}

template class PatchEvaluator<2>;
template class PatchEvaluator<3>;
} // namespace adafac::internal
