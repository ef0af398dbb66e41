#include "input/parameter_file.h"

#include "base/text.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <algorithm>
#include <utility>

namespace adafac::internal
{
namespace
{
/// A backslash keeps a hash sign from starting a comment.
std::string without_comment(const std::string_view line)
{
  std::string kept;
  for (const char letter : line)
    if (letter != '#')
      kept += letter;
    else if (!kept.empty() && kept.back() == '\\')
      kept.back() = '#';
    else
      break;
  return std::string(trim(kept));
}

std::string without_quotes(const std::string &path)
{
  return path.size() >= 2 && path.front() == '"' && path.back() == '"' ? path.substr(1, path.size() - 2) : path;
}

/// Takes backslashes for Windows' separators unless the file exists as written.
std::filesystem::path resolve(const std::filesystem::path &directory, std::string path)
{
  path = without_quotes(path);
  std::error_code ignored;
  if (!std::filesystem::exists(directory / path, ignored))
    std::replace(path.begin(), path.end(), '\\', '/');
  return directory / path;
}

std::filesystem::path identity_of(const std::filesystem::path &path)
{
  std::error_code fault;
  const std::filesystem::path canonical = std::filesystem::weakly_canonical(path, fault);
  return fault ? path : canonical;
}
} // namespace

void ParameterReader::read_file(const std::filesystem::path &path, const std::string &place)
{
  for (const std::filesystem::path &open : open_files)
    if (identity_of(open) == identity_of(path))
      throw Error(place + ": this include makes a cycle, since " + quote(path.string()) + " is already being read.");
  if (++n_files_read > 100)
    throw Error(place + ": more than 100 files are included.");

  const std::string text = load(path.string(), place);
  const std::string outer_section = section;
  open_files.push_back(path);
  std::string statement;
  std::string start;
  for_each_line(text, [&](const std::string_view line, const std::size_t number) {
    if (statement.empty())
      start = concatenate(path.string(), ", line ", number);
    statement += without_comment(line);
    if (!statement.empty() && statement.back() == '\\')
      statement.pop_back();
    else
      read_statement(std::exchange(statement, ""), start);
  });
  read_statement(statement, start);
  if (section != outer_section)
    throw Error(path.string() + ": subsection " + quote(section.empty() ? outer_section : section) +
                " must start and end in the same file. Is an 'end' missing?");
  open_files.pop_back();
}

void ParameterReader::read_statement(const std::string &statement, const std::string &place)
{
  const std::vector<std::string> tokens = words(statement);
  if (tokens.empty())
    return;
  const std::string command = fold(tokens[0]);
  const std::string rest(trim(trim(statement).substr(command.size())));
  const std::size_t equals = rest.find('=');

  if (command == "set" && equals != std::string::npos)
    assign(rest.substr(0, equals), rest.substr(equals + 1), open_files.back().parent_path(), place);
  else if (command == "include" && !rest.empty())
    read_file(resolve(open_files.back().parent_path(), rest), place);
  else if (command == "subsection" && !section.empty())
    throw Error(place + ": subsection " + quote(section) + " is still open. Close it with 'end'.");
  else if (command == "subsection")
    enter_section(rest, place);
  else if (command == "end" && rest.empty() && section.empty())
    throw Error(place + ": this 'end' closes no subsection.");
  else if (command == "end" && rest.empty())
    section.clear();
  else
    throw Error(place + ": cannot understand " + quote(statement) +
                ". Allowed: 'set Key = value', 'subsection Name', 'end', 'include file'.");
}

void ParameterReader::enter_section(const std::string &name, const std::string &place)
{
  std::vector<std::string> sections;
  for (const ParameterEntry &entry : table)
    if (!entry.section.empty() && (sections.empty() || sections.back() != entry.section))
      sections.push_back(entry.section);
  section = sections[choose(std::string(trim(name)), sections, place + ": there is no section")];
}

void ParameterReader::assign(const std::string &key,
                             std::string value,
                             const std::filesystem::path &directory,
                             const std::string &place)
{
  std::vector<const ParameterEntry *> entries;
  std::vector<std::string> keys;
  std::string elsewhere;
  for (const ParameterEntry &entry : table)
    if (entry.section == section)
    {
      entries.push_back(&entry);
      keys.push_back(entry.key);
    }
    else if (fold(entry.key) == fold(key))
      elsewhere += entry.name() + " exists, but ";
  const ParameterEntry &entry = *entries[choose(
    std::string(trim(key)), keys,
    place + ": " + elsewhere + (section.empty() ? "the top level" : "section " + section) + " has no parameter")];

  value = std::string(trim(value));
  if (entry.is_input_path && !value.empty())
    value = resolve(directory, value).string();
  else if (entry.key == "Directory")
    value = without_quotes(value);
  if (!entry.set(value))
    throw Error(place + ": " + entry.name() + " cannot be " + quote(value) + ". " +
                (entry.choices.empty() ? "Allowed: " + entry.allowed + "." : offer(value, entry.choices)));
}

void ParameterReader::apply_setting(const std::string &setting)
{
  const std::string place = "--set " + quote(setting);
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos)
    throw Error(place + " is not of the form 'Section/Key=value'.");
  const std::string name = setting.substr(0, equals);
  const std::size_t slash = name.find('/');
  if (slash != std::string::npos && slash > 0)
    enter_section(name.substr(0, slash), place);
  assign(name.substr(slash == std::string::npos ? 0 : slash + 1), setting.substr(equals + 1), {}, place);
  section.clear();
}
} // namespace adafac::internal
