#pragma once

#include "kernels/boxmg.h"
#include "kernels/galerkin.h"

// Index tables depend on the shape of a patch alone. They are built once and serve every mesh.
namespace adafac::internal
{
const PatchLayout &shared_layout(int dim, int k, int size);
const Transfer &shared_transfer(const PatchLayout &fine, const PatchLayout &coarse);
const BoxMG &shared_boxmg(const Transfer &transfer);
const Galerkin &shared_galerkin(const Transfer &transfer);
} // namespace adafac::internal
