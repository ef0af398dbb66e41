#include "output/postprocessors.h"

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, OutputParameters &output)
{
  ParameterSection section(handler, "Output");
  section.add("Write files", bind::boolean(output.write_files), "Without them, the results are in the log alone.");
  section.add("Directory", bind::directory(output.directory), "It is created and tested before the solve.");
  section.add("Format", bind::choice(output.format, {"vtu", "none"}),
              "Of the solution. none leaves the summary, the history and the parameters.");
  section.add("Every mesh", bind::boolean(output.every_mesh),
              "One step in solution.pvd for each mesh of an adaptive run, not just the last.");
  section.add("Every cycle", bind::boolean(output.every_cycle),
              "The log of an adaptive run has a row for each cycle, not just for each mesh. history.csv always has.");
  section.add("Probes", bind::text(output.probes, "points such as '0.5, 0.5; 0.1, 0.2'"),
              "Where the summary gives the solution.");
  section.add("Probe history", bind::boolean(output.probe_history),
              "Also write the probes after each cycle, to probes.csv. The baselines cannot.");
  section.add("Exact solution", bind::expression(output.exact_solution), "If given, the summary has the errors.");
  section.add("Postprocessors", bind::choices(output.postprocessors, PostprocessorKinds::names()),
              "Plugins that add to the results." + describe_plugins(PostprocessorKinds::infos()));
  section.add_plugins(PostprocessorKinds::infos(), output.plugins);
}
} // namespace adafac::internal
