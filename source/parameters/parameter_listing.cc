#include "parameters/parameter_listing.h"

#include "base/parallel.h"
#include "base/text.h"

#include <deal.II/base/parameter_handler.h>

#include <boost/property_tree/xml_parser.hpp>

#include <charconv>
#include <cmath>
#include <cstdint>
#include <optional>
#include <sstream>
#include <string_view>

namespace adafac::internal
{
namespace
{
void collect_entries(const boost::property_tree::ptree &section,
                     std::vector<std::string> &path,
                     std::vector<ListedEntry> &entries)
{
  for (const auto &[name, node] : section)
  {
    if (node.count("value") + node.count("alias") == 0)
    {
      path.push_back(demangle(name));
      collect_entries(node, path, entries);
      path.pop_back();
      continue;
    }
    const boost::property_tree::ptree &declared =
      node.count("alias") > 0 ? section.get_child(node.get<std::string>("alias"), node) : node;
    const std::string documentation = declared.get("documentation", "");
    const std::string pattern = declared.get("pattern_description", "");
    const std::size_t marker = documentation.rfind(allowed_marker);
    std::string allowed = marker != std::string::npos   ? documentation.substr(marker + allowed_marker.size())
                          : choices_of(pattern).empty() ? pattern
                                                        : join(choices_of(pattern), ", ");
    if (!allowed.empty() && allowed.back() == '.')
      allowed.pop_back();
    entries.push_back(
      {path, demangle(name), declared.get("value", ""), documentation.substr(0, marker), allowed, pattern});
  }
}

std::string strict_word(const std::string &word, const std::string &pattern)
{
  const bool is_boolean = pattern == "[Bool]";
  std::string folded = fold(word);
  if (is_boolean && (folded == "yes" || folded == "no"))
    return folded == "yes" ? "true" : "false";
  for (const std::string &choice : choices_of(pattern))
    if (fold(choice) == folded)
      return choice;
  if (pattern.find("Selection") != std::string::npos)
    return word;
  const std::optional<double> number = parse_number(word);
  if (!number)
    return folded;
  constexpr double exact_integers = 9e15;
  return *number == std::floor(*number) && std::abs(*number) < exact_integers
           ? std::to_string(static_cast<std::int64_t>(*number))
           : format_number(*number);
}
} // namespace

std::string ListedEntry::name() const
{
  return sections.empty() ? key : join(sections, "/") + "/" + key;
}

std::vector<ListedEntry> list_entries(const dealii::ParameterHandler &handler)
{
  std::stringstream xml;
  handler.print_parameters(xml, dealii::ParameterHandler::XML | dealii::ParameterHandler::KeepDeclarationOrder);
  boost::property_tree::ptree tree;
  boost::property_tree::read_xml(xml, tree);
  std::vector<std::string> path;
  std::vector<ListedEntry> entries;
  collect_entries(tree.get_child("ParameterHandler"), path, entries);
  return entries;
}

std::string demangle(const std::string &name)
{
  std::string plain;
  for (std::size_t i = 0; i < name.size(); ++i)
  {
    unsigned char letter = name[i];
    const char *digits = name.data() + i + 1;
    if (unsigned char code = 0;
        letter == '_' && i + 2 < name.size() && std::from_chars(digits, digits + 2, code, 16).ptr == digits + 2)
    {
      letter = code;
      i += 2;
    }
    plain += static_cast<char>(letter);
  }
  return plain;
}

std::vector<std::string> choices_of(const std::string &pattern)
{
  if (pattern == "[Bool]")
    return {"true", "false"};
  for (const std::string start : {"[Selection ", "[MultipleSelection "})
    if (pattern.rfind(start, 0) == 0)
      return split(std::string_view(pattern).substr(start.size(), pattern.size() - start.size() - 1), '|');
  return {};
}

std::string in_strict_spelling(const std::string &value, const std::string &pattern)
{
  const auto has_kind = [&](const std::string &kind) {
    return pattern.rfind("[" + kind, 0) == 0 || pattern.rfind("[List of <[" + kind, 0) == 0;
  };
  if (has_kind("Selection") && !choices_of(pattern).empty())
    return strict_word(value, pattern);
  if (!(has_kind("Bool") || has_kind("Integer") || has_kind("Double") || has_kind("MultipleSelection")) ||
      pattern.find("separated by <") != std::string::npos)
    return value;
  std::vector<std::string> pieces = split(value, ',');
  for (std::string &piece : pieces)
    piece = strict_word(piece, pattern);
  return join(pieces, ", ");
}

std::string without_quotes(const std::string &path)
{
  return path.size() >= 2 && path.front() == '"' && path.back() == '"' ? path.substr(1, path.size() - 2) : path;
}

InSections::InSections(dealii::ParameterHandler &handler, const std::vector<std::string> &sections)
  : handler(handler)
  , depth(sections.size())
{
  for (const std::string &section : sections)
    handler.enter_subsection(section);
}

InSections::~InSections()
{
  for (std::size_t i = 0; i < depth; ++i)
    handler.leave_subsection();
}

std::string refusal_of(const ListedEntry &entry, const std::string &value)
{
  const std::vector<std::string> choices = choices_of(entry.pattern);
  return entry.name() + " cannot be " + quote(value) + "." +
         (choices.empty() ? allowed_marker + entry.allowed + "." : " " + offer(value, choices));
}

void set_entry(dealii::ParameterHandler &handler,
               const ListedEntry &entry,
               const std::string &value,
               const std::string &place)
{
  if (value.find_first_of("\r\n") != std::string::npos)
    throw Error(place + entry.name() + " must be on one line.");
  const InSections inside(handler, entry.sections);
  try
  {
    handler.set(entry.key, in_strict_spelling(value, entry.pattern));
  }
  catch (const dealii::ParameterHandler::ExcValueDoesNotMatchPattern &)
  {
    throw Error(place + refusal_of(entry, value));
  }
  catch (const std::exception &from_action)
  {
    throw Error(place + entry.name() + " cannot be " + quote(value) + ": " + describe(from_action));
  }
}
} // namespace adafac::internal
