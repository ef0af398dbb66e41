#include "preconditioner/user_dofs.h"

#include "base/parallel.h"
#include "base/text.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/fe_tools.h>

#include <cmath>
#include <string>
#include <vector>

namespace adafac::internal
{
template <int dim>
UserDofs<dim>::UserDofs(const dealii::DoFHandler<dim> &dof_handler,
                        const dealii::AffineConstraints<double> &constraints,
                        const dealii::ComponentMask &mask,
                        const AnyMatrix *matrix,
                        MPI_Comm communicator)
  : dof_handler(dof_handler)
  , communicator(communicator)
  , constraints(constraints)
  , matrix(matrix)
{
  require(dof_handler.has_active_dofs() && !dof_handler.has_hp_capabilities(),
          "adafac::Preconditioner needs a DoFHandler with one element and distributed DoFs.");
  const unsigned int n_components = dof_handler.get_fe().n_components();
  require(mask.represents_n_components(n_components) && mask.n_selected_components(n_components) > 0,
          "AdditionalData::components must choose among the element's ", n_components, " components.");
  for (unsigned int component = 0; component < n_components; ++component)
    if (mask[component])
      components.push_back(component);

  owned = dof_handler.locally_owned_dofs();
  if (components.size() < n_components)
  {
    const std::vector<dealii::IndexSet> by_component =
      dealii::DoFTools::locally_owned_dofs_per_component(dof_handler, mask);
    owned = dealii::IndexSet(dof_handler.n_dofs());
    for (const unsigned int component : components)
      owned.add_indices(by_component[component]);
  }
  owned.compress();
  n_owned = owned.n_elements();
  is_contiguous = n_owned == 0 || owned.is_contiguous();
  first_owned = n_owned > 0 ? *owned.begin() : 0;
  if (matrix != nullptr)
    read_rows();
}

template <int dim>
void UserDofs<dim>::read_rows()
{
  double n_dofs = n_owned;
  double negated_first = n_owned > 0 ? -static_cast<double>(first_owned) : -HUGE_VAL;
  double last = n_owned > 0 ? static_cast<double>(owned.nth_index_in_set(n_owned - 1)) : 0.;
  global_reduce({&n_dofs}, {&negated_first, &last}, communicator);
  require(static_cast<double>(matrix->n_rows) == n_dofs, "adafac::Preconditioner has got a matrix of ", matrix->n_rows,
          " rows for ", std::llround(n_dofs), " DoFs. For one block of a system, set AdditionalData::components.");
  require(last + negated_first + 1 == n_dofs,
          "The DoFs of AdditionalData::components form no block. Number them with DoFRenumbering::component_wise().");
  first_of_block = static_cast<GlobalDof>(-negated_first);

  rows.reserve(n_owned);
  collectively(communicator, [&] {
    for (const GlobalDof dof : owned)
    {
      const AnyMatrix::Row &row = rows.emplace_back(matrix->row(dof - first_of_block));
      if (!std::isfinite(row.sum) || (line_of(dof) == nullptr && !(row.diagonal > 0.)))
        throw Error(concatenate("adafac::Preconditioner needs an assembled, positive definite matrix, but row ",
                                dof - first_of_block, " has the diagonal ", row.diagonal, " and the sum ", row.sum,
                                "."));
    }
  });
}

template <int dim>
std::vector<bool> UserDofs<dim>::list_free() const
{
  std::vector<bool> is_free(n_owned, true);
  for (const auto &line : constraints.get_lines())
    if (const unsigned int position = local(line.index); position != not_owned)
      is_free[position] = false;
  for (std::size_t position = 0; position < rows.size(); ++position)
    is_free[position] = is_free[position] && rows[position].has_couplings;
  return is_free;
}

template <int dim>
UserComponent<dim>::UserComponent(const dealii::FiniteElement<dim> &whole, const unsigned int number)
  : element(whole.is_primitive() && whole.n_components() > 1 ? whole.get_sub_fe(number, 1) : whole)
  , degree(static_cast<int>(element.degree))
  , of_all_components(whole.n_dofs_per_cell())
{
  // An FESystem of one component has its base element inside its name.
  const std::string name = element.base_element(0).get_name();
  if (!whole.is_primitive() ||
      (!(name.rfind("FE_Q<", 0) == 0 && degree <= 8) && !(name.rfind("FE_Q_iso_Q1<", 0) == 0 && degree <= 64)))
    throw Error("adafac::Preconditioner cannot use " + element.get_name() +
                ". Allowed: FE_Q(p) with p up to 8, FE_Q_iso_Q1(m) with m up to 64, and systems of those.");
  for (const unsigned int index : dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(degree))
    positions.push_back(whole.component_to_system_index(number, index));
  own.resize(positions.size());
}

template <int dim>
const std::vector<GlobalDof> &UserComponent<dim>::dofs_of(const typename dealii::DoFHandler<dim>::cell_iterator &cell)
{
  cell->get_dof_indices(of_all_components);
  for (std::size_t v = 0; v < own.size(); ++v)
    own[v] = of_all_components[positions[v]];
  return own;
}

template class UserDofs<2>;
template class UserDofs<3>;
template class UserComponent<2>;
template class UserComponent<3>;
} // namespace adafac::internal
