#pragma once

#include "adaptivity/criteria.h"
#include "plan/mesh_plan.h"

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// Decides which patches to refine and coarsen, within the limits of the parameters and of the machine.
template <int dim>
class Refiner
{
public:
  /// `region` is `Mesh/Refine where`.
  Refiner(const Parameters &parameters, const MeshPlan &plan, std::optional<Expression> region);

  /// Without a strategy, refines the region up to the maximum level. Throws an Error if the mesh is or gets too large.
  void prepare(Forest<dim> &forest);

  Indicators indicators(const Discretization<dim> &system,
                        const std::function<const HostSolution<dim> &()> &host_solution) const;

  /// The flags of one step, or nothing if the mesh is to stay. That may add a remark.
  std::optional<std::vector<Flag>> flags(const Forest<dim> &forest, const Indicators &indicators);

  /// For a new time step, whose refinement has all its limits to itself.
  void start_afresh();

  /// Whether a limit has ended the refinement until then.
  bool is_finished() const { return finished; }

  /// A warning if `Mesh/Refine where` has had no effect so far.
  std::optional<std::string> idle_region() const;

  /// Why refinement stopped short, if it did.
  std::string remark;

private:
  std::vector<bool> in_region(const Forest<dim> &forest);
  bool fit_to_limits(const Forest<dim> &forest, const std::vector<int> &priorities, std::vector<Flag> &flags);

  const Parameters &parameters;
  const MeshPlan &plan;
  const std::optional<Expression> region;
  Criterion<dim> criterion;
  bool region_was_met = false;
  bool finished = false;
  bool may_coarsen_alone = false;
  int n_steps = 0;
  std::uint64_t most_unknowns = 0;
};
} // namespace adafac::internal
