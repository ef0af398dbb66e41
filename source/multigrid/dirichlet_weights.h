#pragma once

#include "tree/patch_tree.h"

#include <memory>

namespace adafac::internal
{
/**
 * The weights that keep coarse corrections away from a patch's Dirichlet vertices.
 *
 * A Dirichlet vertex between coarse Dirichlet vertices needs none, which covers every side that the coarse grid
 * follows. Any other one takes its value from those coarse vertices around it that are Dirichlet, if there are some.
 */
FixedWeights dirichlet_weights(const PatchTree::Node &node);

/// Keeps the vertices that hang inside a patch d-linear.
void add_hanging_weights(const PatchTree::Node &node, FixedWeights &fixed);

/// The d-linear weights with the fixed ones in place.
std::shared_ptr<const Weights> linear_weights(const Transfer &transfer, const FixedWeights &fixed);
} // namespace adafac::internal
