#pragma once

#include "multigrid/hierarchy.h"
#include "preconditioner/matrix_survey.h"

#include <adafac/preconditioner.h>

#include <vector>

namespace adafac::internal
{
/// Where eps comes from: from the first of these that is not null.
template <int dim>
struct UsersCoefficient
{
  const Coefficient<dim> *by_centre = nullptr;
  const dealii::Function<dim> *by_gauss_points = nullptr;

  /// By active cell, or one for all.
  const std::vector<double> *by_cell = nullptr;

  /// It gives the reaction and the Robin terms in any case.
  const MatrixSurvey<dim> *survey = nullptr;
};

/// The Q1 operators on the cells between the support points of a user's element. All ranks call it together.
template <int dim>
LeafOperators low_order_operators(const UserPatches<dim> &patches,
                                  const dealii::FiniteElement<dim> &element,
                                  const UsersCoefficient<dim> &coefficient,
                                  const typename Preconditioner<dim>::AdditionalData &data);
} // namespace adafac::internal
