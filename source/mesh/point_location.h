#pragma once

#include "mesh/curved_cell.h"

// The coordinates of a point in the unit cell. They lie outside it, or are not finite, if the cell does not hold it.
namespace adafac::internal
{
template <int dim>
dealii::Point<dim> invert_map(const CellMap<dim> &map, const dealii::Point<dim> &point);

template <int dim>
dealii::Point<dim> invert_shape(const CurvedShape<dim> &shape, const dealii::Point<dim> &point);
} // namespace adafac::internal
