#pragma once

#include <deal.II/base/config.h>

// All that differs between the versions of deal.II from 9.4 to 9.7.
namespace adafac::internal
{
/// From 9.7 on, FE_Q_iso_Q1 keeps a table of all pairs of its DoFs, which takes 1.3 GB for 32^3 cells.
constexpr int largest_cheap_element_in_3d = DEAL_II_VERSION_GTE(9, 7, 0) ? 16 : 32;

/// For an AffineConstraints and two IndexSets.
template <typename Constraints, typename Indices>
void reinit_constraints(Constraints &constraints, [[maybe_unused]] const Indices &owned, const Indices &relevant)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
}

/// The statuses of the cells in a callback of parallel::distributed::Triangulation.
template <typename Triangulation, typename Status>
bool will_be_refined(const Status status)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  return status == Status::cell_will_be_refined;
#else
  return status == Triangulation::CELL_REFINE;
#endif
}

template <typename Triangulation, typename Status>
bool children_will_be_coarsened(const Status status)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  return status == Status::children_will_be_coarsened;
#else
  return status == Triangulation::CELL_COARSEN;
#endif
}
} // namespace adafac::internal
