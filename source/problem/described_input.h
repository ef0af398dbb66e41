#pragma once

#include "input/cell_values.h"

#include <optional>

namespace adafac::internal
{
/// A second base for coefficients. It lets a run check that the mesh sees their input.
class DescribedInput
{
public:
  virtual ~DescribedInput() = default;

  /// If the values come from a file, on a regular grid over the domain's bounding box.
  std::optional<FieldFile> file;

  /// Whether the input asks for a jump.
  bool jumps = false;
};
} // namespace adafac::internal
