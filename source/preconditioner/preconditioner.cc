#include "multigrid/methods.h"
#include "preconditioner/component_cycle.h"

#include <adafac/preconditioner.h>

#include <list>
#include <memory>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

namespace adafac
{
using namespace internal;

template <int dim>
class Preconditioner<dim>::Implementation
{
public:
  explicit Implementation(const dealii::DoFHandler<dim> &dof_handler)
    : communicator(dof_handler.get_communicator())
  {}

  void set_operator(const UserDofs<dim> &dofs,
                    const bool has_matrix,
                    const UsersCoefficient<dim> &coefficient,
                    const AdditionalData &data)
  {
    const dealii::FiniteElement<dim> &element = dofs.dof_handler.get_fe();
    if (cycles.empty())
    {
      for (const unsigned int component : dofs.components)
        cycles.emplace_back(dofs, UserComponent<dim>(element, component));
      built_for = identity_of(dofs);
      n_owned = dofs.n_owned;
    }
    require(
      !on_any_rank(built_for != identity_of(dofs), communicator),
      "AdditionalData::reuse_mesh is set, but the DoFs or their constraints have changed since the last initialize().");
    auto cycle = cycles.begin();
    for (const unsigned int component : dofs.components)
      (cycle++)->set_operator(dofs, UserComponent<dim>(element, component), has_matrix, coefficient, data);
  }

  template <typename Number>
  void vmult(const dealii::ArrayView<Number> &dst, const dealii::ArrayView<const Number> &src) const
  {
    if (dst.size() != n_owned || src.size() != n_owned)
      throw std::invalid_argument(
        "adafac::Preconditioner::vmult: the vectors do not have the DoFHandler's locally owned DoFs.");
    for (const ComponentCycle<dim> &cycle : cycles)
      cycle.vmult(dst.data(), src.data());
  }

  void require_symmetry() const
  {
    const SolverParameters &parameters = cycles.front().parameters;
    require(is_symmetric(parameters.method) && parameters.pre_smoothing == parameters.post_smoothing,
            "adafac::Preconditioner::Tvmult needs a symmetric cycle, which ", parameters.method,
            " with these parameters is not.");
  }

  const OwnCommunicator communicator;

private:
  /// What a tree depends on, as far as that is quick to compare.
  static auto identity_of(const UserDofs<dim> &dofs)
  {
    return std::tuple(&dofs.dof_handler, dofs.dof_handler.get_triangulation().n_active_cells(), dofs.components,
                      dofs.list_free());
  }

  std::list<ComponentCycle<dim>> cycles;
  std::tuple<const dealii::DoFHandler<dim> *, unsigned int, std::vector<unsigned int>, std::vector<bool>> built_for;
  std::size_t n_owned = 0;
};

template <int dim>
Preconditioner<dim>::Preconditioner() = default;

template <int dim>
Preconditioner<dim>::Preconditioner(const dealii::DoFHandler<dim> &dof_handler,
                                    const dealii::AffineConstraints<double> &constraints,
                                    const Coefficient<dim> &coefficient,
                                    const AdditionalData &data)
{
  initialize(dof_handler, constraints, coefficient, data);
}

template <int dim>
Preconditioner<dim>::~Preconditioner() = default;

template <int dim>
void Preconditioner<dim>::initialize(const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const Coefficient<dim> &coefficient,
                                     const AdditionalData &data)
{
  initialize(dof_handler, constraints, AnyCoefficient<dim>(coefficient), data);
}

template <int dim>
void Preconditioner<dim>::initialize(const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const dealii::Function<dim> &coefficient,
                                     const AdditionalData &data)
{
  initialize(dof_handler, constraints, AnyCoefficient<dim>(coefficient), data);
}

template <int dim>
void Preconditioner<dim>::initialize(const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const AnyCoefficient<dim> &coefficient,
                                     const AdditionalData &data)
{
  build(nullptr, dof_handler, constraints, &coefficient, data);
}

template <int dim>
void Preconditioner<dim>::initialize(const AnyMatrix &matrix,
                                     const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const AnyCoefficient<dim> &coefficient,
                                     const AdditionalData &data)
{
  build(&matrix, dof_handler, constraints, &coefficient, data);
}

template <int dim>
void Preconditioner<dim>::initialize(const AnyMatrix &matrix,
                                     const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const AdditionalData &data)
{
  build(&matrix, dof_handler, constraints, nullptr, data);
}

template <int dim>
void Preconditioner<dim>::build(const AnyMatrix *matrix,
                                const dealii::DoFHandler<dim> &dof_handler,
                                const dealii::AffineConstraints<double> &constraints,
                                const AnyCoefficient<dim> *coefficient,
                                const AdditionalData &data)
{
  // A call that throws leaves nothing half built behind.
  std::unique_ptr<Implementation> next = std::move(implementation);
  if (!next || !data.reuse_mesh)
  {
    next.reset();
    next = std::make_unique<Implementation>(dof_handler);
  }
  const UserDofs<dim> dofs(dof_handler, constraints, data.components, matrix, next->communicator);
  UsersCoefficient<dim> eps;
  if (coefficient != nullptr)
  {
    const unsigned int n_cells = dof_handler.get_triangulation().n_active_cells();
    collectively(next->communicator, [&] {
      require(!coefficient->is_listed || coefficient->by_cell.size() == n_cells, "adafac::Preconditioner has got ",
              coefficient->by_cell.size(), " values of eps for ", n_cells, " active cells.");
    });
    eps = {coefficient->by_centre, coefficient->by_gauss_points,
           coefficient->by_cell.empty() ? nullptr : &coefficient->by_cell};
  }
  next->set_operator(dofs, matrix != nullptr, eps, data);
  implementation = std::move(next);
}

template <int dim>
void Preconditioner<dim>::clear()
{
  implementation.reset();
}

template <int dim>
const typename Preconditioner<dim>::Implementation &Preconditioner<dim>::initialized() const
{
  if (!implementation)
    throw Error("adafac::Preconditioner is used before initialize().");
  return *implementation;
}

template <int dim>
void Preconditioner<dim>::vmult(Vector &dst, const Vector &src) const
{
  vmult<Vector>(dst, src);
}

template <int dim>
void Preconditioner<dim>::apply(const dealii::ArrayView<double> &dst, const dealii::ArrayView<const double> &src) const
{
  initialized().vmult(dst, src);
}

template <int dim>
void Preconditioner<dim>::apply(const dealii::ArrayView<float> &dst, const dealii::ArrayView<const float> &src) const
{
  initialized().vmult(dst, src);
}

template <int dim>
void Preconditioner<dim>::require_symmetry() const
{
  initialized().require_symmetry();
}

template class Preconditioner<2>;
template class Preconditioner<3>;
} // namespace adafac
