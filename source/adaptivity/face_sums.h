#pragma once

#include "tree/patch_tree.h"

#include <vector>

namespace adafac::internal
{
/// For each leaf, n^(dim-1) values on each of its faces: face by face, in lexicographic order within a face.
using FaceValues = std::vector<std::vector<double>>;

/**
 * Adds to each value the one on the other side of its face. Values are integrals over equal pieces of the face, so a
 * coarse piece sums the fine ones opposite, and these share the coarse one.
 */
void add_opposite_values(const PatchTree &tree, int n, std::initializer_list<FaceValues *> quantities);
} // namespace adafac::internal
