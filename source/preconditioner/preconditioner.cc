#include "multigrid/cycle_choice.h"
#include "multigrid/methods.h"
#include "preconditioner/low_order_operators.h"
#include "solver/solver_parameters.h"

#include <adafac/preconditioner.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

namespace adafac
{
using namespace internal;

template <int dim>
class Preconditioner<dim>::Implementation
{
public:
  Implementation(const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::AffineConstraints<double> &constraints,
                 const UsersCoefficient<dim> &coefficient,
                 const AdditionalData &data)
    : communicator(dof_handler.get_communicator())
    , parameters(CycleChoice::for_plain_cg(checked_solver_parameters(data.cycle)))
    , user(dof_handler, constraints, communicator)
    , tree(*user.tree)
  {
    require((coefficient.by_centre == nullptr || !coefficient.by_centre->depends_on_solution()) &&
              parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin,
            "adafac::Preconditioner needs a coefficient that does not depend on u, and Galerkin operators.");
    operators = low_order_operators(user, dof_handler.get_fe(), coefficient, data);

    int coarsest_leaf = std::numeric_limits<int>::max();
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      coarsest_leaf = std::min(coarsest_leaf, tree.level_of(leaf));
    parameters.coarsest_level =
      std::min(parameters.coarsest_level, static_cast<int>(-global_maximum(-coarsest_leaf, communicator)));

    const CycleChoice choice(tree, operators, parameters);
    parameters = choice.parameters;
    CycleTuning linear = choice.tuning;
    linear.coarse_reduction = 1;
    cycle = make_cycle({tree, operators, parameters, false, linear});
    find_constrained_diagonal();
    for (auto &patch : user.patches)
      patch = {{}, std::move(patch.unknowns), {}, {}};
  }

  template <typename Number>
  void vmult(const dealii::ArrayView<Number> &dst, const dealii::ArrayView<const Number> &src) const
  {
    if (dst.size() != user.n_owned || src.size() != user.n_owned)
      throw std::invalid_argument(
        "adafac::Preconditioner::vmult: the vectors do not have the DoFHandler's locally owned DoFs.");

    // The assembled residual is a valid set of partial sums if each entry goes to one copy of its vertex.
    cycle->sweep({}, [&](const NodeIndex node, const PartialSums residual) {
      std::fill_n(residual.data(), residual.size(), 0.);
      for (const auto &[slot, local] : user.patches[tree.leaf_of(node)].unknowns)
        residual[slot] = src[local];
    });
    for (const auto &[local, diagonal] : constrained_diagonal)
      dst[local] = static_cast<Number>(src[local] / diagonal);
    cycle->sweep(
      [&](const NodeIndex node, const ConstComplete correction, PartialSums) {
        for (const auto &[slot, local] : user.patches[tree.leaf_of(node)].unknowns)
          dst[local] = static_cast<Number>(correction[slot]);
      },
      {});
  }

  void require_symmetry() const
  {
    require(is_symmetric(parameters.method) && parameters.pre_smoothing == parameters.post_smoothing,
            "adafac::Preconditioner::Tvmult needs a symmetric cycle, which ", parameters.method,
            " with these parameters is not.");
  }

private:
  /// About what distribute_local_to_global() leaves in those rows.
  void find_constrained_diagonal()
  {
    std::vector<double> sums(user.n_owned);
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      if (!user.patches[leaf].constrained.empty())
      {
        const Scratch diagonal(operators[leaf]->layout.vector_length);
        operators[leaf]->write_diagonal(diagonal);
        for (const auto &[slot, local] : user.patches[leaf].constrained)
          sums[local] += diagonal[slot];
      }
    for (unsigned int local = 0; local < sums.size(); ++local)
      if (sums[local] != 0.)
        constrained_diagonal.emplace_back(local, sums[local]);
  }

  const OwnCommunicator communicator;
  SolverParameters parameters;
  UserPatches<dim> user;
  const PatchTree &tree;
  LeafOperators operators;
  std::unique_ptr<Cycle> cycle;
  std::vector<std::pair<unsigned int, double>> constrained_diagonal;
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
  clear();
  implementation =
    std::make_unique<Implementation>(dof_handler, constraints, UsersCoefficient<dim>{&coefficient, nullptr}, data);
}

template <int dim>
void Preconditioner<dim>::initialize(const dealii::DoFHandler<dim> &dof_handler,
                                     const dealii::AffineConstraints<double> &constraints,
                                     const dealii::Function<dim> &coefficient,
                                     const AdditionalData &data)
{
  clear();
  implementation =
    std::make_unique<Implementation>(dof_handler, constraints, UsersCoefficient<dim>{nullptr, &coefficient}, data);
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
