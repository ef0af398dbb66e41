#pragma once

#include <adafac/coefficient.h>
#include <adafac/error.h>
#include <adafac/weak_form.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace adafac
{
/**
 * One multigrid cycle for -div(eps grad u) + c u, as a preconditioner for deal.II's Krylov solvers.
 *
 * The DoFHandler carries FE_Q(1), or FE_Q_iso_Q1(m) with a power of two up to 64 for m, on a serial or
 * parallel::distributed triangulation. It needs no level DoFs. The constraints are those of hanging nodes and Dirichlet
 * values; others are refused. The rows of constrained DoFs get a Jacobi step, so a start vector need not be zero there.
 */
template <int dim>
class Preconditioner
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  struct AdditionalData
  {
    /// Chooses the method "additive", which is symmetric as SolverCG requires.
    AdditionalData() { cycle.method = "additive"; }

    /// The method, its damping, transfers and coarse solver. The damped additive methods need SolverFlexibleCG or
    /// GMRES.
    SolverParameters cycle;

    /// The c in c u, such as 1 / (time step).
    double reaction = 0;

    /// Null for the standard form.
    std::shared_ptr<const WeakForm<dim>> weak_form;
  };

  /// Builds all operators and keeps no reference to its arguments. All ranks call it. @throws Error
  Preconditioner(const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::AffineConstraints<double> &constraints,
                 const Coefficient<dim> &coefficient,
                 const AdditionalData &data = AdditionalData());
  Preconditioner(const Preconditioner &) = delete;
  Preconditioner &operator=(const Preconditioner &) = delete;
  ~Preconditioner();

  /// Touches only the locally owned entries, so the vectors may have any ghosts.
  void vmult(Vector &dst, const Vector &src) const;

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};
} // namespace adafac
