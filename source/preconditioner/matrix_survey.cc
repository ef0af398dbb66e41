#include "preconditioner/matrix_survey.h"

#include "base/parallel.h"
#include "mesh/geometry.h"
#include "problem/expression.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace adafac::internal
{
namespace
{
/// A row sum below this share of the diagonal is rounding.
constexpr double noise_of_sums = 1e-11;

/// To three digits, so that equal cells get equal values and their patches share an operator.
double coarsely(const double value)
{
  int exponent = 0;
  const double mantissa = std::frexp(value, &exponent);
  return std::ldexp(std::round(1024 * mantissa), exponent - 10);
}
} // namespace

template <int dim>
MatrixSurvey<dim>::MatrixSurvey(const UserDofs<dim> &dofs,
                                UserComponent<dim> &component,
                                const UserPatches<dim> &patches)
  : eps(dofs.dof_handler.get_triangulation().n_active_cells(), NAN)
  , reactions(eps)
  , is_certain(eps.size())
  , dofs(dofs)
  , marks(dofs.n_owned)
{
  integrate_shapes(component.element);
  list_cells(component, patches);
  collectively(dofs.communicator, [&] { read_reactions(); });
  fill_gaps(reactions);
  read_robin_terms();
  read_eps();
  fill_gaps(eps);

  // Where the mass dominates, eps is lost in it and does not matter.
  constexpr double negligible = 1e-6;
  for (const Cell &cell : cells)
  {
    eps[cell.number] =
      std::max(eps[cell.number], negligible * reactions[cell.number] * cell.volume / dealii::trace(cell.metric));
    eps[cell.number] = eps[cell.number] > 0. ? coarsely(eps[cell.number]) : 1.;
    reactions[cell.number] = coarsely(reactions[cell.number]);
  }
}

template <int dim>
void MatrixSurvey<dim>::integrate_shapes(const dealii::FiniteElement<dim> &element)
{
  // The first shape functions along an edge are those of the interval, on that edge.
  const int degree = static_cast<int>(element.degree);
  const std::vector<unsigned int> order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(degree);
  const dealii::QIterated<1> rule(dealii::QGauss<1>(std::min(degree, 8) + 1), degree);
  std::vector<std::array<double, 3>> along(degree + 1);
  for (int i = 0; i <= degree; ++i)
    for (unsigned int q = 0; q < rule.size(); ++q)
    {
      dealii::Point<dim> point;
      point[0] = rule.point(q)[0];
      const double value = element.shape_value(order[i], point);
      along[i][0] += rule.weight(q) * value;
      along[i][1] += rule.weight(q) * value * value;
      along[i][2] += rule.weight(q) * power(element.shape_grad(order[i], point)[0], 2);
    }
  for (const Index &index : index_range(dim, 0, degree))
  {
    Shape &shape = shapes.emplace_back(Shape{1., 1., {}, true});
    for (int axis = 0; axis < dim; ++axis)
    {
      shape.integral *= along[index[axis]][0];
      shape.mass *= along[index[axis]][1];
      shape.is_inner = shape.is_inner && index[axis] % degree != 0;
    }
    for (int axis = 0; axis < dim; ++axis)
      shape.stiffness[axis] = shape.mass / along[index[axis]][1] * along[index[axis]][2];
  }
}

template <int dim>
template <typename Action>
void MatrixSurvey<dim>::for_each_owned(const std::size_t cell, const Action &action) const
{
  for (std::size_t v = 0; v < shapes.size(); ++v)
    if (const unsigned int local = dofs.local(dofs_of_cells[cell * shapes.size() + v]); local != dofs.not_owned)
      action(shapes[v], local);
}

template <int dim>
void MatrixSurvey<dim>::list_cells(UserComponent<dim> &component, const UserPatches<dim> &patches)
{
  for (const auto &patch : patches.patches)
    for (const auto &dof : patch.constrained)
      marks[dof.local] = not_free;
  for (unsigned int local = 0; patches.mean_value && local < dofs.n_owned; ++local)
    marks[local] |= patches.mean_value->weights[local] != 0. ? not_free : 0;

  const std::vector<Index> points = index_range(dim, 0, component.degree);
  for (const auto &cell : dofs.dof_handler.active_cell_iterators())
  {
    if (cell->is_artificial())
      continue;
    const std::vector<GlobalDof> &own = component.dofs_of(cell);
    bool is_disturbed = cell->is_ghost();
    for (const GlobalDof dof : own)
      if (const unsigned int local = dofs.local(dof);
          local != dofs.not_owned ? (marks[local] & not_free) != 0 : dofs.line_of(dof) != nullptr)
        is_disturbed = true;
    const unsigned int n_faces = cell->at_boundary() ? 2 * dim : 0;
    for (unsigned int face = 0; face < n_faces; ++face)
      is_disturbed = is_disturbed || patches.is_on_seam(cell, face);
    for (std::size_t v = 0; v < own.size(); ++v)
      if (const unsigned int local = dofs.local(own[v]); local != dofs.not_owned)
      {
        marks[local] |= is_disturbed ? near_constraint : 0;
        for (unsigned int face = 0; face < n_faces; ++face)
          if (cell->at_boundary(face) && points[v][face / 2] == (face % 2 == 0 ? 0 : component.degree))
            marks[local] |= on_boundary;
      }
    if (cell->is_ghost())
      continue;

    const dealii::Tensor<2, dim> tangents = CellMap<dim>::of(cell).tangents(PatchGeometry<dim>::coordinates({}, 0.5));
    const dealii::Tensor<2, dim> inverse = dealii::invert(tangents);
    const double volume = std::abs(dealii::determinant(tangents));
    cells.push_back({cell->active_cell_index(), volume,
                     volume * dealii::symmetrize(dealii::transpose(inverse) * inverse), is_disturbed});
    dofs_of_cells.insert(dofs_of_cells.end(), own.begin(), own.end());
  }
}

template <int dim>
void MatrixSurvey<dim>::read_reactions()
{
  std::vector<double> masses(dofs.n_owned);
  for (std::size_t c = 0; c < cells.size(); ++c)
    for_each_owned(
      c, [&](const Shape &shape, const unsigned int local) { masses[local] += shape.integral * cells[c].volume; });

  // Beyond Q1, the DoFs inside a cell know of no other.
  const bool has_inner = shapes.size() > 1U << dim;
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    double sum = 0;
    int count = 0;
    for_each_owned(c, [&](const Shape &shape, const unsigned int local) {
      if (marks[local] != 0 || (has_inner && !shape.is_inner))
        return;
      const AnyMatrix::Row &row = dofs.rows[local];
      constexpr double clearly = 1e-7;
      require(
        row.sum >= -clearly * row.diagonal,
        "adafac::Preconditioner needs a reaction that is not negative, but the matrix has a row with the diagonal ",
        row.diagonal, " and the sum ", row.sum, ", as for Helmholtz's equation.");
      sum += row.sum > noise_of_sums * row.diagonal ? row.sum / masses[local] : 0.;
      ++count;
    });
    reactions[cells[c].number] = count > 0 ? sum / count : NAN;
  }
}

template <int dim>
void MatrixSurvey<dim>::read_robin_terms()
{
  std::vector<double> explained(dofs.n_owned);
  for (std::size_t c = 0; c < cells.size(); ++c)
    for_each_owned(c, [&](const Shape &shape, const unsigned int local) {
      explained[local] += reactions[cells[c].number] * shape.integral * cells[c].volume;
    });

  // Beside Dirichlet values, a row's sum has the couplings to those too. As a Robin term they at most double a
  // diagonal.
  constexpr double error_of_reaction = 0.2;
  for (unsigned int local = 0; local < dofs.n_owned; ++local)
    if (const AnyMatrix::Row &row = dofs.rows[local];
        (marks[local] & (on_boundary | not_free)) == on_boundary &&
        row.sum > (1. + error_of_reaction) * explained[local] + noise_of_sums * row.diagonal)
    {
      robin.resize(dofs.n_owned);
      robin[local] = row.sum - explained[local];
    }
}

template <int dim>
double MatrixSurvey<dim>::eps_across(const std::size_t c) const
{
  // Opposite corners of a Q1 cell meet in no other.
  const Cell &cell = cells[c];
  const GlobalDof *own = &dofs_of_cells[c * shapes.size()];
  const double along_axes = -dealii::trace(cell.metric) / power(6., dim - 1);
  double found = 0;
  double for_one = 0;
  int count = 0;
  for (unsigned int corner = 0; corner < shapes.size() / 2; ++corner)
  {
    const std::array<GlobalDof, 2> ends{{own[corner], own[shapes.size() - 1 - corner]}};
    if (std::any_of(ends.begin(), ends.end(), [&](const GlobalDof dof) {
          return dofs.local(dof) == dofs.not_owned || (marks[dofs.local(dof)] & not_free) != 0;
        }))
      continue;
    found += dofs.entry(ends[0], ends[1]) - reactions[cell.number] * cell.volume / power(6., dim);
    for_one += along_axes;
    for (unsigned int a = 0; a < dim; ++a)
      for (unsigned int b = 0; b < a; ++b)
        for_one -= ((corner >> a ^ corner >> b) % 2 == 0 ? 0.5 : -0.5) * cell.metric[a][b] / power(6., dim - 2);
    ++count;
  }
  return count > 0 && for_one < 0.5 * count * along_axes && found < 0. ? found / for_one : NAN;
}

template <int dim>
void MatrixSurvey<dim>::read_eps()
{
  const auto stiffness_of = [](const Cell &cell, const Shape &shape) {
    double sum = 0;
    for (int axis = 0; axis < dim; ++axis)
      sum += cell.metric[axis][axis] * shape.stiffness[axis];
    return sum;
  };
  const bool has_inner = shapes.size() > 1U << dim;
  std::vector<double> unexplained(dofs.n_owned);
  std::vector<double> open_stiffness(dofs.n_owned);
  for (unsigned int local = 0; local < dofs.n_owned; ++local)
    unexplained[local] = dofs.rows[local].diagonal;
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    const Cell &cell = cells[c];
    if (!has_inner && !cell.is_disturbed)
      eps[cell.number] = eps_across(c);
    is_certain[cell.number] = has_inner || !std::isnan(eps[cell.number]);
    for_each_owned(c, [&](const Shape &shape, const unsigned int local) {
      unexplained[local] -= reactions[cell.number] * cell.volume * shape.mass;
      if (std::isnan(eps[cell.number]))
        open_stiffness[local] += stiffness_of(cell, shape);
      else
        unexplained[local] -= eps[cell.number] * stiffness_of(cell, shape);
    });
  }

  // The other cells share what is left of a diagonal. A Q1 cell believes the lowest, since a jump raises the rest.
  for (std::size_t c = 0; c < cells.size(); ++c)
    if (double &own = eps[cells[c].number]; std::isnan(own))
    {
      double sum = 0;
      double least = HUGE_VAL;
      int count = 0;
      for_each_owned(c, [&](const Shape &shape, const unsigned int local) {
        if ((marks[local] & not_free) != 0 || (has_inner ? !shape.is_inner : !robin.empty() && robin[local] > 0.))
          return;
        const double error_of_rest = has_inner ? 0. : 0.05 * dofs.rows[local].diagonal;
        const double estimate = std::max(unexplained[local], error_of_rest) / open_stiffness[local];
        sum += estimate;
        least = std::min(least, estimate);
        ++count;
      });
      own = count == 0 ? NAN : has_inner ? sum / count : least;
      is_certain[cells[c].number] = is_certain[cells[c].number] && count > 0;
    }
}

template <int dim>
void MatrixSurvey<dim>::fill_gaps(std::vector<double> &by_active_cell) const
{
  std::vector<std::size_t> gaps;
  std::vector<double> at_dofs(dofs.n_owned, NAN);
  double sum = 0;
  double count = 0;
  const auto offer = [&](const std::size_t c) {
    for_each_owned(c,
                   [&](const Shape &, const unsigned int local) { at_dofs[local] = by_active_cell[cells[c].number]; });
  };
  for (std::size_t c = 0; c < cells.size(); ++c)
    if (std::isnan(by_active_cell[cells[c].number]))
      gaps.push_back(c);
    else
    {
      offer(c);
      sum += by_active_cell[cells[c].number];
      count += 1.;
    }
  global_reduce({&sum, &count}, {}, dofs.communicator);

  for (std::size_t before = 0; before != gaps.size();)
  {
    before = gaps.size();
    for (const std::size_t c : gaps)
      for_each_owned(c, [&, &own = by_active_cell[cells[c].number]](const Shape &, const unsigned int local) {
        own = std::fmin(own, at_dofs[local]);
      });
    const auto filled = std::partition(
      gaps.begin(), gaps.end(), [&](const std::size_t c) { return std::isnan(by_active_cell[cells[c].number]); });
    std::for_each(filled, gaps.end(), offer);
    gaps.erase(filled, gaps.end());
  }
  for (const std::size_t c : gaps)
    by_active_cell[cells[c].number] = count > 0. ? sum / count : 0.;
}

template class MatrixSurvey<2>;
template class MatrixSurvey<3>;
} // namespace adafac::internal
