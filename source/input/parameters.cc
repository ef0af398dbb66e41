#include "base/parallel.h"
#include "base/text.h"
#include "input/parameter_file.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <ostream>

namespace adafac
{
using namespace internal;

namespace
{
std::string escaped(const std::string &value)
{
  std::string result;
  for (const char letter : value)
    result += letter == '#' ? "\\#" : std::string(1, letter);
  return result;
}

void write_comment(const std::string &text, const std::string &indent, std::ostream &stream)
{
  std::string line = indent + "#";
  for (const std::string &word : words(text))
  {
    if (line.size() + word.size() >= 100)
    {
      stream << line << '\n';
      line = indent + "#";
    }
    line += " " + word;
  }
  stream << line << '\n';
}
} // namespace

Parameters read_parameters(const std::string &file, const std::vector<std::string> &settings, MPI_Comm communicator)
{
  Parameters parameters;
  collectively(communicator, [&] {
    ParameterReader reader(parameters, [&](const std::string &path, const std::string &place) {
      std::string text = read_text_file(path, place);
      if (trim(text).empty() && settings.empty())
        throw Error(place + ": " + quote(path) + " is empty. 'adafac --print-parameters' writes one to start from.");
      return text;
    });
    reader.read_file(file, "Parameter file");
    for (const std::string &setting : settings)
      reader.apply_setting(setting);
  });
  return parameters;
}

void write_parameters(const Parameters &parameters, std::ostream &stream)
{
  Parameters copy = parameters;
  std::string section;
  for (const ParameterEntry &entry : parameter_table(copy))
  {
    if (entry.section != section)
      stream << (section.empty() ? "" : "end\n") << "\nsubsection " << entry.section << '\n';
    section = entry.section;

    std::string value = entry.get();
    if (entry.is_input_path && !value.empty())
      value = std::filesystem::absolute(value).string();
    if ((entry.is_input_path || entry.key == "Directory") && !value.empty() &&
        (trim(value) != value || value.back() == '\\'))
      value = '"' + value + '"';
    const std::string indent = section.empty() ? "" : "  ";
    write_comment(entry.description + " Allowed: " + entry.allowed + ".", indent, stream);
    stream << indent << "set " << entry.key << " =" << (value.empty() ? "" : " ") << escaped(value) << '\n';
  }
  stream << "end\n";
}

void internal::write_parameter_manual(std::ostream &stream)
{
  stream << "# Parameters\n\n"
            "`adafac --print-parameters=markdown` writes this page. [Files](files.md) has the syntax of parameter "
            "files and\n"
            "expressions. A parameter that does not apply to the chosen model or method has no effect.\n";
  Parameters defaults;
  std::optional<std::string> section;
  for (const ParameterEntry &entry : parameter_table(defaults))
  {
    if (entry.section != section)
      stream << (entry.section.empty() ? "" : "\n## " + entry.section + "\n")
             << "\n| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n";
    section = entry.section;
    stream << "| " << entry.key << " | " << (entry.get().empty() ? "" : "`" + entry.get() + "`") << " | "
           << entry.allowed << " | " << entry.description << " |\n";
  }
}
} // namespace adafac
