#pragma once

#include "multigrid/hierarchy.h"
#include "preconditioner/user_patches.h"

#include <adafac/preconditioner.h>

namespace adafac::internal
{
/// One of these is null.
template <int dim>
struct UsersCoefficient
{
  const Coefficient<dim> *by_centre;
  const dealii::Function<dim> *by_gauss_points;
};

/// The Q1 operators on the cells between the support points of a user's element. All ranks call it together.
template <int dim>
LeafOperators low_order_operators(const UserPatches<dim> &patches,
                                  const dealii::FiniteElement<dim> &element,
                                  const UsersCoefficient<dim> &coefficient,
                                  const typename Preconditioner<dim>::AdditionalData &data);
} // namespace adafac::internal
