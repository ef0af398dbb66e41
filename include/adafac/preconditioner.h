#pragma once

#include <adafac/coefficient.h>
#include <adafac/error.h>
#include <adafac/preconditioner_input.h>
#include <adafac/weak_form.h>

#include <deal.II/base/array_view.h>
#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <map>
#include <memory>
#include <numeric>
#include <vector>

namespace adafac
{
/**
 * One multigrid cycle for -div(eps grad u) + c u, as a preconditioner for deal.II's Krylov solvers.
 *
 * The DoFHandler carries FE_Q(p) with p up to 8, FE_Q_iso_Q1(m) with m up to 64, or an FESystem of those, on a serial
 * or parallel::distributed triangulation. The cycle works on the Q1 cells between the element's support points, whose
 * operator is spectrally equivalent, and on each component by itself. It needs no level DoFs, and no MPI_Init().
 *
 * The constraints are those of hanging nodes, Dirichlet values, periodic sides and a mean value; others are refused.
 * The rows of constrained DoFs get a Jacobi step, so a start vector need not be zero there.
 */
template <int dim>
class Preconditioner
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  struct AdditionalData
  {
    /// Leaves the cycle to adafac, which chooses a symmetric one as SolverCG requires.
    AdditionalData() { cycle.method = "auto"; }

    /// The method, its smoother, transfers and coarse solver. Of the named methods, "additive", "adafac-sym" and
    /// "multiplicative" are symmetric; the others need SolverFlexibleCG or GMRES.
    SolverParameters cycle;

    /// The c in c u, such as 1 / (time step).
    double reaction = 0;

    /// Null for the standard form.
    std::shared_ptr<const WeakForm<dim>> weak_form;

    /// A part of c that varies.
    const dealii::Function<dim> *reaction_function = nullptr;

    /// The a in eps du/dn + a u = g, by boundary id.
    std::map<dealii::types::boundary_id, const dealii::Function<dim> *> robin;

    /// Null for d-linear cells.
    const dealii::Mapping<dim> *mapping = nullptr;

    /// For one block of a block system: its components, whose DoFs are then all that the matrix and the vectors have.
    dealii::ComponentMask components;

    /// Promises that the mesh, the DoFs and which of them are constrained are those of the last initialize(). Only the
    /// operators are then built anew, as after a change of the time step.
    bool reuse_mesh = false;
  };

  Preconditioner();

  /// Calls initialize().
  Preconditioner(const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::AffineConstraints<double> &constraints,
                 const Coefficient<dim> &coefficient,
                 const AdditionalData &data = AdditionalData());
  Preconditioner(const Preconditioner &) = delete;
  Preconditioner &operator=(const Preconditioner &) = delete;
  ~Preconditioner();

  /// Builds all operators and keeps no reference to its arguments. eps is sampled at the centre of each Q1 cell. All
  /// ranks call it. @throws Error
  void initialize(const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::AffineConstraints<double> &constraints,
                  const Coefficient<dim> &coefficient,
                  const AdditionalData &data = AdditionalData());

  /// The same for a program that evaluates eps at the points of QGauss(p + 1). Each Q1 cell takes the mean of the
  /// nearest ones.
  void initialize(const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::AffineConstraints<double> &constraints,
                  const dealii::Function<dim> &coefficient,
                  const AdditionalData &data = AdditionalData());

  /// The same with eps as a number, a lambda or a vector by active cell.
  void initialize(const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::AffineConstraints<double> &constraints,
                  const AnyCoefficient<dim> &coefficient,
                  const AdditionalData &data = AdditionalData());

  /// With the assembled matrix. Its rows without couplings count as prescribed, as MatrixTools::apply_boundary_values()
  /// leaves them, and its row sums take the place of `data`'s reaction and Robin terms. @throws Error also if eps is
  /// unlike that of the matrix.
  void initialize(const AnyMatrix &matrix,
                  const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::AffineConstraints<double> &constraints,
                  const AnyCoefficient<dim> &coefficient,
                  const AdditionalData &data = AdditionalData());

  /// The same, and it reads a scalar eps for each cell and component from the matrix too.
  void initialize(const AnyMatrix &matrix,
                  const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::AffineConstraints<double> &constraints,
                  const AdditionalData &data = AdditionalData());

  /// Frees all memory. All ranks call it.
  void clear();

  /// Touches only the locally owned entries, so the vectors may have any ghosts.
  void vmult(Vector &dst, const Vector &src) const;

  /// The same for dealii::Vector and the distributed vector in either precision, and for those of Trilinos and PETSc.
  template <typename VectorType>
  void vmult(VectorType &dst, const VectorType &src) const
  {
    using Number = typename VectorType::value_type;
    if constexpr (IsContiguous<VectorType>::value)
    {
      drop_ghosts(dst);
      apply(dealii::ArrayView<Number>(dst.begin(), dst.end() - dst.begin()),
            dealii::ArrayView<const Number>(src.begin(), src.end() - src.begin()));
    }
    else
    {
      std::vector<dealii::types::global_dof_index> indices(src.locally_owned_size());
      std::iota(indices.begin(), indices.end(), src.local_range().first);
      std::vector<Number> values(indices.size());
      std::vector<Number> result(indices.size());
      src.extract_subvector_to(indices, values);
      apply(dealii::ArrayView<Number>(result), dealii::ArrayView<const Number>(values.data(), values.size()));
      dst.set(indices, result);
      dst.compress(dealii::VectorOperation::insert);
    }
  }

  /// @throws Error unless the cycle is symmetric.
  template <typename VectorType>
  void Tvmult(VectorType &dst, const VectorType &src) const
  {
    require_symmetry();
    vmult(dst, src);
  }

private:
  template <typename VectorType, typename = void>
  struct IsContiguous : std::false_type
  {
  };
  template <typename VectorType>
  struct IsContiguous<VectorType, std::void_t<decltype(std::declval<VectorType &>().begin())>> : std::true_type
  {
  };

  /// The matrix and the coefficient may be null, but not both.
  void build(const AnyMatrix *matrix,
             const dealii::DoFHandler<dim> &dof_handler,
             const dealii::AffineConstraints<double> &constraints,
             const AnyCoefficient<dim> *coefficient,
             const AdditionalData &data);

  template <typename VectorType>
  static void drop_ghosts(VectorType & /*vector*/)
  {}

  template <typename Number>
  static void drop_ghosts(dealii::LinearAlgebra::distributed::Vector<Number> &vector)
  {
    vector.zero_out_ghost_values();
  }

  void apply(const dealii::ArrayView<double> &dst, const dealii::ArrayView<const double> &src) const;
  void apply(const dealii::ArrayView<float> &dst, const dealii::ArrayView<const float> &src) const;
  void require_symmetry() const;

  class Implementation;
  const Implementation &initialized() const;

  std::unique_ptr<Implementation> implementation;
};
} // namespace adafac
