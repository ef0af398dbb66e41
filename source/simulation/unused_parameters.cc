#include "simulation/parameters.h"

#include "adaptivity/adaptivity_parameters.h"
#include "base/text.h"
#include "parameters/parameter_listing.h"
#include "solver/solver_parameters.h"

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Binding the parameters also brings their choices into the registered spelling.
std::vector<ListedEntry> entries_of(Parameters &parameters)
{
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  return list_entries(handler);
}

/// Why a run has no use for some keys, by their full names or by those of their sections.
class Reasons
{
public:
  /// The first reason for a key stays.
  void add(const bool holds, const std::string &section, const std::string &keys, const std::string &reason)
  {
    for (const std::string &key : holds ? split(keys, ',') : std::vector<std::string>())
      reasons.try_emplace(section + "/" + key, reason);
  }

  /// Empty if the entry is used.
  std::string of(const ListedEntry &entry) const
  {
    for (const std::string &name : {join(entry.sections, "/") + "/*", entry.name()})
      if (reasons.count(name) > 0)
        return reasons.at(name);
    return "";
  }

private:
  std::map<std::string, std::string> reasons;
};

bool is_any_of(const std::string &name, const std::string &names)
{
  const std::vector<std::string> all = split(names, ',');
  return std::count(all.begin(), all.end(), name) > 0;
}

void add_upscaling_reasons(const Parameters &given, Reasons &reasons)
{
  const bool upscales = !trim(given.upscaling.directions).empty();
  reasons.add(!upscales, "Upscaling", "Conditions, Schemes, Accuracy", "without Upscaling/Directions");
  for (const auto &[section, keys] :
       std::map<std::string, std::string>{{"Source", "*"},
                                          {"Boundary conditions", "*"},
                                          {"Mesh", "Patch size"},
                                          {"Solver", "Coarsest level, Kernel, Initial guess"},
                                          {"Output", "Probes, Probe history, Exact solution, Postprocessors"}})
    reasons.add(upscales, section, keys, "in upscaling");
}

void add_mesh_reasons(const Parameters &given, Reasons &reasons)
{
  using Shape = DomainParameters::Shape;
  const Shape shape = given.domain.shape;
  reasons.add(shape != Shape::file, "Domain", "File", "unless Domain/Shape is file");
  reasons.add(shape == Shape::file || shape == Shape::l_shape, "Domain", "Lower corner, Upper corner, Subdivisions",
              "unless Domain/Shape is box");

  // parameters.prm has the initial level as the maximum of a mesh that is not refined.
  const bool adapts = is_adaptive(given.adaptivity);
  const bool refines = adapts || !given.mesh.refine_where.empty();
  reasons.add(!refines && given.mesh.maximum_level != given.mesh.initial_level, "Mesh", "Maximum level",
              "without Mesh/Refine where or an Adaptivity/Strategy");
  reasons.add(!adapts, "Adaptivity", "*", "without an Adaptivity/Strategy");
  reasons.add(!adapts, "Output", "Every mesh", "without an Adaptivity/Strategy");
  reasons.add(given.adaptivity.cycles_between_steps > 0, "Adaptivity", "Intermediate reduction",
              "with Adaptivity/Cycles between steps");
}

/// A model that a program has registered may read any key.
void add_coefficient_reasons(const std::string &model, Reasons &reasons)
{
  const std::string contrasting = "jump, needle, checkerboard";
  if (!is_any_of(model, contrasting + ", constant, expression, materials, grid file"))
    return;
  const std::string reason = "with Coefficient/Model = " + model;
  reasons.add(!is_any_of(model, contrasting), "Coefficient", "Contrast", reason);
  reasons.add(model != "expression", "Coefficient", "Expression", reason);
  reasons.add(!is_any_of(model, "materials, grid file"), "Coefficient", "Materials", reason);
  reasons.add(model != "grid file", "Coefficient", "File, Keyword, Channel, Cells, Data type", reason);
}

void add_solver_reasons(const Parameters &given, const Summary &summary, Reasons &reasons)
{
  const SolverParameters &solver = given.solver;
  const std::string with_method = "with Solver/Method = " + summary.method;
  reasons.add(is_baseline(solver), "Solver",
              "Smoother, Auxiliary restriction, Transfer, Coarse operators, Formulation, Krylov, Damping, "
              "Pre-smoothing, Post-smoothing, Coarsest level, Coarse solver, Asynchronous",
              with_method);
  reasons.add(is_baseline(solver) && solver.norm != SolverParameters::Norm::euclidean, "Solver", "Norm", with_method);
  reasons.add(is_baseline(solver), "Output", "Probe history", with_method);

  reasons.add(solver.method != "auto", "Solver", "Message cost", "unless Solver/Method is auto");

  // After a fallback, the summary no longer names the cycle that the parameters were for.
  if (!summary.fallback.empty() || summary.method.empty())
    return;
  reasons.add(summary.method != "multiplicative", "Solver", "Pre-smoothing, Post-smoothing", with_method);
  reasons.add(!is_any_of(summary.method, "adafac-jac, adafac-sym"), "Solver", "Auxiliary restriction", with_method);
  reasons.add(is_any_of(summary.method, "afacc, multiplicative"), "Solver", "Formulation", with_method);
  reasons.add(summary.method == "afacf", "Solver", "Smoother, Damping", with_method);
  reasons.add(summary.smoother != "jacobi" && summary.method != "exponential", "Solver", "Damping",
              "with Solver/Smoother = " + summary.smoother);
}

/// A plugin's entries lie in a subsection with its name.
bool is_of_idle_plugin(const ListedEntry &entry, const Parameters &given, const std::string &model)
{
  std::vector<std::string> chosen = given.output.postprocessors;
  chosen.insert(chosen.end(), {model, given.solver.method, strategy_name(given.adaptivity)});
  return entry.sections.size() > 1 && std::count(chosen.begin(), chosen.end(), entry.sections[1]) == 0;
}
} // namespace

std::vector<std::string> find_unused_parameters(Parameters given, const Parameters &resolved, const Summary &summary)
{
  const std::string &model = resolved.coefficient.model;
  Parameters defaults;
  const std::vector<ListedEntry> unchanged = entries_of(defaults);
  const std::vector<ListedEntry> entries = entries_of(given);
  given.mesh.initial_level = resolved.mesh.initial_level;

  Reasons reasons;
  add_upscaling_reasons(given, reasons);
  add_mesh_reasons(given, reasons);
  add_coefficient_reasons(model, reasons);
  add_solver_reasons(given, summary, reasons);
  reasons.add(!given.output.write_files, "Output", "Every mesh, Probe history", "with Output/Write files = false");
  reasons.add(given.output.format == OutputParameters::Format::none, "Output", "Every mesh",
              "with Output/Format = none");
  reasons.add(trim(given.output.probes).empty(), "Output", "Probe history", "without Output/Probes");

  std::map<std::string, std::vector<std::string>> by_reason;
  for (std::size_t i = 0; i < entries.size(); ++i)
    if (const std::string reason =
          is_of_idle_plugin(entries[i], given, model) ? "unless that plugin is chosen" : reasons.of(entries[i]);
        !reason.empty() && trim(entries[i].value) != unchanged[i].value)
      by_reason[reason].push_back(entries[i].name());

  std::vector<std::string> warnings;
  warnings.reserve(by_reason.size());
  for (const auto &[reason, names] : by_reason)
    warnings.push_back(join(names, ", ") + (names.size() > 1 ? " are set, but have" : " is set, but has") +
                       " no effect " + reason + ".");
  return warnings;
}
} // namespace adafac::internal
