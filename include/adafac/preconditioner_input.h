#pragma once

#include <adafac/coefficient.h>

#include <deal.II/base/function.h>
#include <deal.II/lac/vector.h>

#include <functional>
#include <memory>
#include <utility>
#include <vector>

// What Preconditioner::initialize() converts its arguments to. A program need not name these classes.
namespace adafac
{
/// eps in any of the forms that a program has it in. It refers to a Coefficient or a Function, and copies the others.
template <int dim>
class AnyCoefficient
{
public:
  /// It is sampled at the centre of each Q1 cell.
  AnyCoefficient(const Coefficient<dim> &coefficient)
    : by_centre(&coefficient)
  {}

  /// For a program that evaluates eps at the points of QGauss(p + 1). Each Q1 cell takes the mean of the nearest ones.
  AnyCoefficient(const dealii::Function<dim> &function)
    : by_gauss_points(&function)
  {}

  /// The same for a lambda that takes a Point.
  template <typename Lambda,
            typename = std::enable_if_t<std::is_invocable_r_v<double, const Lambda &, const dealii::Point<dim> &>>>
  AnyCoefficient(const Lambda &lambda)
    : own_function(std::make_shared<const dealii::ScalarFunctionFromFunctionObject<dim>>(lambda))
    , by_gauss_points(own_function.get())
  {}

  AnyCoefficient(const double value)
    : by_cell{value}
  {}

  /// By active_cell_index().
  template <typename Number>
  AnyCoefficient(const dealii::Vector<Number> &values)
    : by_cell(values.begin(), values.end())
    , is_listed(true)
  {}
  AnyCoefficient(std::vector<double> values)
    : by_cell(std::move(values))
    , is_listed(true)
  {}

private:
  template <int>
  friend class Preconditioner;

  std::shared_ptr<const dealii::Function<dim>> own_function;
  const Coefficient<dim> *by_centre = nullptr;
  const dealii::Function<dim> *by_gauss_points = nullptr;
  std::vector<double> by_cell;
  bool is_listed = false;
};

/// Refers to an assembled sparse matrix of deal.II, Trilinos or PETSc, or to one block of such.
class AnyMatrix
{
public:
  using Index = dealii::types::global_dof_index;

  /// What adafac needs of a row.
  struct Row
  {
    double diagonal = 0;
    double sum = 0;
    bool has_couplings = false;
  };

  template <typename MatrixType, typename = decltype(std::declval<const MatrixType &>().begin(0)->column())>
  AnyMatrix(const MatrixType &matrix)
    : n_rows(matrix.m())
    , row([&matrix](const Index number) {
      Row result;
      for (auto entry = matrix.begin(number), end = matrix.end(number); entry != end; ++entry)
      {
        const double value = entry->value();
        result.sum += value;
        if (entry->column() == number)
          result.diagonal = value;
        else if (value != 0.)
          result.has_couplings = true;
      }
      return result;
    })
    , entry([&matrix](const Index i, const Index j) -> double { return matrix.el(i, j); })
  {}

  const Index n_rows;

  /// These are called for locally owned rows only, on one thread.
  const std::function<Row(Index)> row;
  const std::function<double(Index, Index)> entry;
};
} // namespace adafac
