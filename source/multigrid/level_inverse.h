#pragma once

#include "multigrid/assembled_level.h"
#include "multigrid/sparse_inverse.h"
#include "multigrid/sparse_transfer.h"

#include <cstdint>
#include <list>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
/// A symmetric approximation of the inverse of an AssembledLevel. All ranks make the same calls.
class LevelInverse
{
public:
  using Vector = AssembledLevel::Vector;

  virtual ~LevelInverse() = default;
  virtual void vmult(Vector &solution, const Vector &right_hand_side) const = 0;

  /// That of the library at the bottom.
  virtual std::string name() const = 0;

  /// A factorisation or an AMG cycle of a library.
  static std::unique_ptr<LevelInverse> of_library(const AssembledLevel &level, SparseInverse::Kind kind);

  /// A V(1,1) cycle down the transfers, with such an inverse at the bottom. The level and the transfers must outlive
  /// it.
  static std::unique_ptr<LevelInverse>
  v_cycle(const AssembledLevel &level, const std::list<SparseTransfer> &transfers, SparseInverse::Kind kind);
};
} // namespace adafac::internal
