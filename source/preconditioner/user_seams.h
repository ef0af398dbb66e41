#pragma once

#include "preconditioner/user_dofs.h"
#include "tree/coarse_topology.h"

#include <vector>

namespace adafac::internal
{
/// The faces of the coarse mesh that a component's constraints make periodic. Throws an Error if two such sides are not
/// parallel. All ranks call it together.
template <int dim>
std::vector<Seam> find_seams(const UserDofs<dim> &dofs, UserComponent<dim> &component);
} // namespace adafac::internal
