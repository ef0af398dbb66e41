#pragma once

#include "parameters/parameter_listing.h"

#include <filesystem>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Feeds a ParameterHandler from files and settings. It adds what the handler's own parser lacks: names in any letter
/// case, suggestions, the place of each fault, and paths relative to the file.
class ParameterReader
{
public:
  /// Returns the text of a file, given its path and the place that asks for it.
  using Loader = std::function<std::string(const std::string &path, const std::string &place)>;

  ParameterReader(dealii::ParameterHandler &handler, Loader load)
    : handler(handler)
    , entries(list_entries(handler))
    , load(std::move(load))
  {}

  /// JSON if the text starts with a brace.
  void read_file(const std::filesystem::path &path, const std::string &place);

  /// Applies `Section/Key=value`.
  void apply_setting(const std::string &setting);

private:
  void read_statements(const std::string &text);
  void read_statement(const std::string &statement, const std::string &place);
  void read_json(const std::string &text);

  /// The subsections and the keys of a section.
  std::vector<std::string> sections_in(const std::vector<std::string> &section) const;
  std::vector<std::string> keys_in(const std::vector<std::string> &section) const;

  void enter_section(const std::string &name, const std::string &place);
  void assign(const std::string &key, std::string value, const std::string &place);

  dealii::ParameterHandler &handler;
  const std::vector<ListedEntry> entries;
  const Loader load;
  std::vector<std::string> open_sections;
  std::vector<std::filesystem::path> open_files;
  int n_files_read = 0;
};
} // namespace adafac::internal
