#pragma once

#include "input/parameter_table.h"

#include <filesystem>

namespace adafac::internal
{
/// Reads deal.II's parameter syntax into a Parameters object, ignoring letter case in names and choices.
class ParameterReader
{
public:
  /// Returns the text of a file, given its path and the place that asks for it.
  using Loader = std::function<std::string(const std::string &path, const std::string &place)>;

  ParameterReader(Parameters &parameters, Loader load)
    : table(parameter_table(parameters))
    , load(std::move(load))
  {}

  void read_file(const std::filesystem::path &path, const std::string &place);

  /// Applies `Section/Key=value`.
  void apply_setting(const std::string &setting);

private:
  void read_statement(const std::string &statement, const std::string &place);
  void enter_section(const std::string &name, const std::string &place);
  void
  assign(const std::string &key, std::string value, const std::filesystem::path &directory, const std::string &place);

  const std::vector<ParameterEntry> table;
  const Loader load;
  std::string section;
  std::vector<std::filesystem::path> open_files;
  int n_files_read = 0;
};
} // namespace adafac::internal
