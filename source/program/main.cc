#include "base/parallel.h"
#include "base/text.h"
#include "parameters/parameter_writer.h"

#include <adafac/mpi_session.h>
#include <adafac/simulation.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <csignal>
#include <iostream>
#include <string>
#include <vector>

namespace
{
using namespace adafac::internal;

enum ExitStatus
{
  success = 0,
  bad_input = 1,
  not_converged = 2
};

constexpr const char *usage = R"(Solves -div(eps grad u) = f by additively damped multigrid.

Usage: [mpirun -n N] adafac CASE.prm|CASE.json [--set 'Section/Key=value']...
       adafac --help | --version | --print-parameters[=json|=markdown]

  --set               overrides a parameter of the file
  --print-parameters  lists every parameter with its default, as a .prm file

Exit status: 0 converged; 1 bad input or a failed file operation;
2 diverged, out of cycles, stopped by SIGTERM or not verified, with all outputs written.
)";

struct CommandLine
{
  explicit CommandLine(const std::vector<std::string> &arguments)
  {
    const std::vector<std::string> requests{
      "--help", "-h", "--version", "--print-parameters", "--print-parameters=json", "--print-parameters=markdown"};
    for (std::size_t i = 0; i < arguments.size(); ++i)
    {
      const std::string &argument = arguments[i];
      if (argument == "--set" && i + 1 == arguments.size())
        throw adafac::Error("--set needs a value of the form 'Section/Key=value'.");
      if (argument == "--set")
        settings.push_back(arguments[++i]);
      else if (argument.rfind("--set=", 0) == 0)
        settings.push_back(argument.substr(6));
      else if (std::find(requests.begin(), requests.end(), argument) != requests.end())
        request = argument;
      else if (argument.rfind('-', 0) == 0)
        throw adafac::Error("There is no option " + quote(argument) + ". " +
                            offer(argument, {"--set", "--help", "--version", "--print-parameters"}));
      else if (!file.empty())
        throw adafac::Error("Give one parameter file, not " + quote(file) + " and " + quote(argument) +
                            ". A --set with blanks needs quotes.");
      else
        file = argument;
    }
    if (file.empty() && request.empty())
      throw adafac::Error("Give a parameter file, as in 'adafac CASE.prm'. See 'adafac --help'.");
  }

  std::string file;
  std::vector<std::string> settings;
  std::string request;
};

ExitStatus execute(const CommandLine &command)
{
  adafac::Parameters parameters;
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  if (!command.file.empty())
    adafac::parse_parameters(handler, command.file, command.settings);
  if (command.request.empty())
  {
    const adafac::Summary summary =
      parameters.dimension == 2 ? adafac::Simulation<2>(parameters).run() : adafac::Simulation<3>(parameters).run();
    return summary.converged ? success : not_converged;
  }

  if (this_rank(MPI_COMM_WORLD) != 0)
    return success;
  if (command.request == "--version")
    std::cout << "adafac " ADAFAC_VERSION " with deal.II " DEAL_II_PACKAGE_VERSION "\n";
  else if (command.request == "--print-parameters")
    adafac::write_parameters(parameters, std::cout);
  else if (command.request == "--print-parameters=json")
    write_json(handler, std::cout);
  else if (command.request == "--print-parameters=markdown")
  {
    adafac::Parameters defaults;
    dealii::ParameterHandler of_defaults;
    defaults.add_parameters(of_defaults);
    write_parameter_manual(of_defaults, std::cout);
  }
  else
    std::cout << usage;
  return success;
}

void handle_signals()
{
  std::signal(SIGTERM, [](int) { adafac::request_stop(); });

  // A file size limit or a closed log then fails a write, instead of killing the run.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
}
} // namespace

int main(int argc, char **argv)
{
  handle_signals();
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const adafac::MpiSession mpi;

  try
  {
    return execute(CommandLine(arguments));
  }
  catch (const adafac::Error &error)
  {
    if (this_rank(MPI_COMM_WORLD) == 0)
      std::cerr << "Error: " << error.what() << std::endl;
  }
  catch (const std::exception &exception)
  {
    // The other ranks know nothing of this one and would wait for ever.
    std::cerr << "Error: " << describe(exception) << std::endl;
    if (n_ranks(MPI_COMM_WORLD) > 1)
      MPI_Abort(MPI_COMM_WORLD, bad_input);
  }
  return bad_input;
}
