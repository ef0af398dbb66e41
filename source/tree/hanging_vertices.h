#pragma once

#include "tree/field.h"

// These need a balanced mesh, in which the parents of a hanging vertex never hang.
namespace adafac::internal
{
/// Makes a field on the leaves continuous: copies of a vertex take their mean, and hanging vertices are interpolated.
void make_continuous(const PatchTree &tree, Field &field);

/// Adds the values at a leaf's hanging vertices to the vertices of its parent that they are interpolated from.
void distribute_hanging(const PatchTree::Node &leaf, const double *values, double *parent_values);
} // namespace adafac::internal
