#include "simulation/parameters.h"
#include "adaptivity/adaptivity_parameters.h"
#include "base/parallel.h"
#include "base/text_file.h"
#include "baselines/baselines.h"
#include "mesh/mesh_parameters.h"
#include "output/postprocessors.h"
#include "parameters/parameter_file.h"
#include "parameters/parameter_section.h"
#include "parameters/parameter_writer.h"
#include "problem/problem_parameters.h"
#include "solver/solver_parameters.h"
#include "upscaling/upscaling_parameters.h"

#include <deal.II/base/parameter_handler.h>

namespace adafac
{
using namespace internal;

void Parameters::add_parameters(dealii::ParameterHandler &handler)
{
  ParameterSection(handler, "").add("Dimension", bind::integer(dimension, 2, 3), "Of the domain.");
  add_section(handler, domain);
  add_section(handler, mesh);
  add_section(handler, adaptivity);
  add_problem_sections(handler, *this);
  solver.add_parameters(handler);
  add_section(handler, output);
  add_section(handler, upscaling);
}

Parameters internal::checked_parameters(Parameters parameters)
{
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  const SolverParameters &solver = parameters.solver;
  check_domain(parameters.domain, parameters.dimension);
  resolve_initial_level(parameters);
  resolve_coefficient_model(parameters);
  check_adaptivity(parameters.adaptivity);
  checked_solver_parameters(solver);
  require(is_baseline(solver) || solver.coarsest_level <= parameters.mesh.initial_level,
          "Solver/Coarsest level = ", solver.coarsest_level,
          " is above Mesh/Initial level = ", parameters.mesh.initial_level, ".");
  adjust_to_baseline(parameters);
  require(solver.coarse_operators != SolverParameters::CoarseOperators::sampled ||
            parameters.mesh.subdivision_factor == 3,
          "Solver/Coarse operators = sampled needs Mesh/Subdivision factor = 3, for which the centre of a coarse cell "
          "is that of a fine one. Use rediscretized or galerkin.");
  require(!parameters.output.directory.empty(), "Output/Directory is empty. Use '.' for the working directory.");
  check_upscaling(parameters);
  return parameters;
}

void parse_parameters(dealii::ParameterHandler &handler,
                      const std::string &file,
                      const std::vector<std::string> &settings,
                      MPI_Comm communicator)
{
  collectively(communicator, [&] {
    ParameterReader reader(handler, [&](const std::string &path, const std::string &place) {
      std::string text = read_text_file(path, place);
      if (trim(text).empty() && settings.empty())
        throw Error(place + ": " + quote(path) + " is empty. 'adafac --print-parameters' writes one to start from.");
      return text;
    });
    if (!file.empty() || settings.empty())
      reader.read_file(file, "Parameter file");
    for (const std::string &setting : settings)
      reader.apply_setting(setting);
  });
}

Parameters read_parameters(const std::string &file, const std::vector<std::string> &settings, MPI_Comm communicator)
{
  Parameters parameters;
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  parse_parameters(handler, file, settings, communicator);
  return parameters;
}

void write_parameters(const Parameters &parameters, std::ostream &stream)
{
  Parameters copy = parameters;
  dealii::ParameterHandler handler;
  copy.add_parameters(handler);
  write_prm(handler, stream);
}
} // namespace adafac
