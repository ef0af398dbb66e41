#include "parameters/parameter_writer.h"

#include "base/text.h"
#include "parameters/parameter_listing.h"

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
std::string portable_value(const ListedEntry &entry)
{
  return entry.is_input_path() && !entry.value.empty() ? std::filesystem::absolute(entry.value).string() : entry.value;
}

std::string written_value(const ListedEntry &entry)
{
  std::string value = portable_value(entry);
  if (entry.is_path() && !value.empty() && (trim(value) != value || value.back() == '\\'))
    value = '"' + value + '"';
  std::string escaped = value.empty() ? "" : " ";
  for (const char letter : value)
    escaped += letter == '#' ? "\\#" : std::string(1, letter);
  return escaped;
}

void write_comment(const std::string &text, const std::string &indent, std::ostream &stream)
{
  constexpr std::size_t width = 100;
  std::string line = indent + "#";
  for (const std::string &word : words(text))
  {
    if (line.size() + word.size() >= width)
    {
      stream << line << '\n';
      line = indent + "#";
    }
    line += " " + word;
  }
  stream << line << '\n';
}
} // namespace

void write_prm(const dealii::ParameterHandler &handler, std::ostream &stream)
{
  std::vector<std::string> open;
  const auto indent = [&] { return std::string(2 * open.size(), ' '); };
  const auto move_to = [&](const std::vector<std::string> &sections) {
    while (open.size() > sections.size() || !std::equal(open.begin(), open.end(), sections.begin()))
    {
      open.pop_back();
      stream << indent() << "end\n";
    }
    for (; open.size() < sections.size(); open.push_back(sections[open.size()]))
      stream << '\n' << indent() << "subsection " << sections[open.size()] << '\n';
  };
  for (const ListedEntry &entry : list_entries(handler))
  {
    move_to(entry.sections);
    write_comment(entry.description + allowed_marker + entry.allowed + ".", indent(), stream);
    stream << indent() << "set " << entry.key << " =" << written_value(entry) << '\n';
  }
  move_to({});
}

void write_json(dealii::ParameterHandler &handler, std::ostream &stream)
{
  for (const ListedEntry &entry : list_entries(handler))
    set_entry(handler, entry, portable_value(entry), "");
  handler.print_parameters(stream, dealii::ParameterHandler::JSON | dealii::ParameterHandler::KeepDeclarationOrder);
}

void write_parameter_manual(const dealii::ParameterHandler &handler, std::ostream &stream)
{
  stream << "# Parameters\n\n"
            "`adafac --print-parameters=markdown` writes this page. [Files](files.md) has the syntax of parameter "
            "files and\n"
            "expressions. A run warns of each parameter that you have changed and that it has no use for.\n";
  std::optional<std::vector<std::string>> sections;
  for (const ListedEntry &entry : list_entries(handler))
  {
    if (entry.sections != sections)
      stream << (entry.sections.empty() ? "" : "\n## " + join(entry.sections, "/") + "\n")
             << "\n| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n";
    sections = entry.sections;
    stream << "| " << entry.key << " | " << (entry.value.empty() ? "" : "`" + entry.value + "`") << " | "
           << entry.allowed << " | " << entry.description << " |\n";
  }
}
} // namespace adafac::internal
