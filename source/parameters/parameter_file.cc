#include "parameters/parameter_file.h"

#include "base/text.h"
#include "base/text_file.h"

#include <algorithm>
#include <string_view>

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

/// Takes backslashes for Windows' separators unless the file exists as written.
std::filesystem::path resolve(const std::filesystem::path &directory, std::string path)
{
  path = without_quotes(path);
  std::error_code ignored;
  if (!std::filesystem::exists(directory / path, ignored))
    std::replace(path.begin(), path.end(), '\\', '/');
  return directory / path;
}

/// An exact match comes first, since a handler may have names that differ in letter case only.
std::string declared_name(const std::string &written, const std::vector<std::string> &names, const std::string &context)
{
  for (const std::string &spelling : {std::string(trim(written)), demangle(written)})
    if (std::find(names.begin(), names.end(), spelling) != names.end())
      return spelling;
  return names[choose(std::string(trim(written)), names, context)];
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
  const std::vector<std::string> outer = open_sections;
  open_files.push_back(path);
  if (trim(text).substr(0, 1) == "{")
    read_json(text);
  else
    read_statements(text);
  if (open_sections != outer)
    throw Error(path.string() + ": subsection " + quote((open_sections.empty() ? outer : open_sections).back()) +
                " must start and end in the same file. Is an 'end' missing?");
  open_files.pop_back();
}

void ParameterReader::read_statements(const std::string &text)
{
  std::string statement;
  std::string start;
  for_each_line(text, [&](const std::string_view line, const std::size_t number) {
    if (statement.empty())
      start = concatenate(open_files.back().string(), ", line ", number);
    statement += without_comment(line);
    if (!statement.empty() && statement.back() == '\\')
      statement.pop_back();
    else
      read_statement(std::exchange(statement, ""), start);
  });
  read_statement(statement, start);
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
    assign(rest.substr(0, equals), rest.substr(equals + 1), place);
  else if (command == "include" && !rest.empty())
    read_file(resolve(open_files.back().parent_path(), rest), place);
  else if (command == "subsection" && !open_sections.empty() && sections_in(open_sections).empty())
    throw Error(place + ": subsection " + quote(open_sections.back()) + " is still open. Close it with 'end'.");
  else if (command == "subsection")
    enter_section(rest, place);
  else if (command == "end" && rest.empty() && open_sections.empty())
    throw Error(place + ": this 'end' closes no subsection.");
  else if (command == "end" && rest.empty())
    open_sections.pop_back();
  else
    throw Error(place + ": cannot understand " + quote(statement) +
                ". Allowed: 'set Key = value', 'subsection Name', 'end', 'include file'.");
}

std::vector<std::string> ParameterReader::sections_in(const std::vector<std::string> &section) const
{
  std::vector<std::string> names;
  for (const ListedEntry &entry : entries)
    if (entry.sections.size() > section.size() && std::equal(section.begin(), section.end(), entry.sections.begin()) &&
        (names.empty() || names.back() != entry.sections[section.size()]))
      names.push_back(entry.sections[section.size()]);
  return names;
}

std::vector<std::string> ParameterReader::keys_in(const std::vector<std::string> &section) const
{
  std::vector<std::string> keys;
  for (const ListedEntry &entry : entries)
    if (entry.sections == section)
      keys.push_back(entry.key);
  return keys;
}

void ParameterReader::enter_section(const std::string &name, const std::string &place)
{
  const std::string within = open_sections.empty() ? "" : "within " + join(open_sections, "/") + ", ";
  open_sections.push_back(
    declared_name(name, sections_in(open_sections), place + ": " + within + "there is no section"));
}

void ParameterReader::assign(const std::string &key, std::string value, const std::string &place)
{
  std::string elsewhere;
  for (const ListedEntry &entry : entries)
    if (entry.sections != open_sections && fold(entry.key) == fold(key))
      elsewhere += entry.name() + " exists, but ";
  const std::string section = open_sections.empty() ? "the top level" : "section " + join(open_sections, "/");
  const std::string name =
    declared_name(key, keys_in(open_sections), place + ": " + elsewhere + section + " has no parameter");
  const ListedEntry &entry = *std::find_if(entries.begin(), entries.end(), [&](const ListedEntry &candidate) {
    return candidate.sections == open_sections && candidate.key == name;
  });

  value = std::string(trim(value));
  if (entry.is_input_path() && !value.empty())
    value = resolve(open_files.empty() ? "" : open_files.back().parent_path(), value).string();
  set_entry(handler, entry, value, place + ": ");
}

void ParameterReader::apply_setting(const std::string &setting)
{
  const std::string place = "--set " + quote(setting);
  const std::size_t equals = setting.find('=');
  require(equals != std::string::npos, place, " is not of the form 'Section/Key=value'.");
  const std::vector<std::string> names = split(setting.substr(0, equals), '/');
  for (std::size_t i = 0; i + 1 < names.size(); ++i)
    if (!names[i].empty())
      enter_section(names[i], place);
  assign(names.empty() ? "" : names.back(), setting.substr(equals + 1), place);
  open_sections.clear();
}
} // namespace adafac::internal
