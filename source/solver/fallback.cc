#include "solver/fallback.h"

#include "multigrid/methods.h"

#include <array>
#include <cstdint>
#include <ostream>
#include <utility>

namespace adafac::internal
{
namespace
{
/// By stage, for the summary and for the log.
constexpr std::array fallback_names{"", "multiplicative", "amg", "direct"};
constexpr std::array fallback_descriptions{"", "a V(1,1) cycle", "AMG on the assembled matrix", "a direct solver"};

/// The unknowns up to which a sparse factorisation takes seconds, and minutes.
std::uint64_t quick_to_factorise(const int dim)
{
  return dim == 2 ? 300000 : 20000;
}
std::uint64_t possible_to_factorise(const int dim)
{
  return dim == 2 ? 1100000 : 70000;
}
} // namespace

Fallback::Fallback(const DiscreteSystem &system, const CycleChoice &choice, Monitor &monitor)
  : tuning(choice.tuning)
  , system(system)
  , choice(choice)
  , monitor(monitor)
{
  while (!monitor.fallback.empty() && present < Stage::amg &&
         fallback_names[static_cast<int>(present)] != monitor.fallback)
    present = next_stage();
  if (present != Stage::chosen)
    monitor.fallback = fallback_names[static_cast<int>(present)];
}

std::string Fallback::description() const
{
  return std::string("CG with ") + fallback_descriptions[static_cast<int>(present)];
}

void Fallback::watch_from(const double residual)
{
  milestone = residual;
  milestone_cycle = monitor.cycles_on_mesh();
}

bool Fallback::moves_on(const double residual, const bool is_step_finite)
{
  constexpr double real_progress = 0.1;
  if (residual < real_progress * milestone)
    watch_from(residual);

  // Aggregates may join pores that are far apart, and at a high contrast, floats may drown the difference between two
  // islands. The method is then not at fault.
  constexpr double doubtful_contrast = 1e6;
  constexpr int patience_with_tuning = 24;
  const int stalled_for = monitor.cycles_on_mesh() - milestone_cycle;
  const bool is_suspect = tuning.aggregates || system.contrast > doubtful_contrast || system.singular;
  if (present == Stage::chosen && tuning.single_precision &&
      (!is_step_finite || (is_suspect && stalled_for >= patience_with_tuning)))
  {
    monitor.log << "  The iteration has stalled. Going on "
                << (tuning.aggregates ? "with BoxMG." : "in double precision.") << std::endl;
    tuning.single_precision = std::exchange(tuning.aggregates, false);
    return true;
  }

  // A cycle that is not symmetric can stop CG dead, where a symmetric one only has plateaus.
  const int patience = present == Stage::chosen && !is_symmetric(choice.parameters.method) ? 16 : 32;
  if (!choice.may_fall_back || stalled_for < patience)
    return false;
  watch_from(residual);
  if (next_stage() == present)
    return false;
  present = next_stage();
  monitor.fallback = fallback_names[static_cast<int>(present)];
  monitor.log << "  The iteration has stalled. Falling back to " << description() << '.' << std::endl;
  return true;
}

Fallback::Stage Fallback::next_stage() const
{
  if (present == Stage::chosen && !choice.is_v_cycle())
    return Stage::v_cycle;
  if (present <= Stage::v_cycle)
    return system.n_unknowns <= quick_to_factorise(system.tree.dim) ? Stage::direct : Stage::amg;
  return system.n_unknowns <= possible_to_factorise(system.tree.dim) ? Stage::direct : present;
}
} // namespace adafac::internal
