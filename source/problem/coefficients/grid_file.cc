#include "problem/coefficients/grid_file.h"

namespace adafac::internal
{
namespace
{
const bool grid_file_registered =
  register_coefficient<GridFile>(grid_file_model, "Values or labels on a regular grid.");
}
} // namespace adafac::internal
