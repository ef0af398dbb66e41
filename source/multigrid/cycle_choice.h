#pragma once

#include "multigrid/anisotropy.h"
#include "multigrid/cycle.h"

#include <string>
#include <vector>

namespace adafac::internal
{
/// The value that leaves the method or the smoother to adafac.
inline const std::string automatic_choice = "auto";

/// Settles what the parameters leave open, from the operators and the network.
struct CycleChoice
{
  /// Up to here, the energy of a float's rounding stays below that of the weakest couplings.
  static constexpr double largest_contrast_of_floats = 1e13;

  /// For a caller that runs a plain CG of its own: parameters whose auto can only become a symmetric, linear cycle.
  static SolverParameters for_plain_cg(SolverParameters asked);

  /// All ranks call it together.
  CycleChoice(const PatchTree &tree,
              const LeafOperators &operators,
              const SolverParameters &asked,
              bool is_for_flexible_cg = true);

  /// The parameters of the V-cycle that takes over when another cycle stalls.
  static SolverParameters v_cycle(const PatchTree &tree, const LeafOperators &operators, SolverParameters asked);

  /// The parameters of a cycle that is the coarse solver on the finest level of a regular mesh.
  static SolverParameters one_level(const PatchTree &tree, bool direct);

  bool is_v_cycle() const;

  /// Ready for a CycleInput. They hold the cost of a message if that has been measured.
  SolverParameters parameters;
  CycleTuning tuning;

  /// Sentences for the log: what was chosen and why, and what will be slow.
  std::vector<std::string> remarks;

  /// Whether the parameters name no ingredient that someone would want to watch fail.
  bool may_fall_back = false;

  /// The largest strength of the operator over the least.
  double contrast = 1;

  /// Whether nothing in the parameters or the operator stands against Gauss-Seidel on sparse levels.
  bool allows_sparse_levels = false;

  /// Whether a solver does better with a SparseLevel for the whole mesh than with a cycle on its patches.
  bool takes_sparse_levels = false;

private:
  void choose_method(const PatchTree &tree, const LeafOperators &operators, const Anisotropy &anisotropy);
  void choose_smoother(const Anisotropy &anisotropy, bool is_free_to_choose);
  void tune_v_cycle(const PatchTree &tree, const Anisotropy &anisotropy);
  void choose_transfer(const PatchTree &tree, const LeafOperators &operators, const Anisotropy &anisotropy);
  void choose_coarsest_level(const PatchTree &tree, bool is_free_to_choose);

  /// Otherwise auto must be symmetric.
  const bool is_for_flexible_cg;
};
} // namespace adafac::internal
