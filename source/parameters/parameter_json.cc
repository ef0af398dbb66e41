// The part of ParameterReader that reads JSON, in the short form and in the long one that ParameterHandler writes.

#include "base/text.h"
#include "parameters/parameter_file.h"

#define BOOST_BIND_GLOBAL_PLACEHOLDERS
#include <boost/property_tree/json_parser.hpp>

#include <algorithm>
#include <functional>
#include <sstream>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
using JsonTree = boost::property_tree::ptree;

bool is_array(const JsonTree &node)
{
  return !node.empty() && node.front().first.empty();
}

/// [1, 2] is "1, 2", and [[1, 2], [3, 4]] is "1, 2; 3, 4".
std::string value_of(const JsonTree &node, const std::string &place)
{
  if (node.empty())
    return node.data();
  require(is_array(node), place, ": a list cannot hold an object.");
  std::vector<std::string> pieces;
  for (const auto &[empty_name, element] : node)
    pieces.push_back(value_of(element, place));
  return join(pieces, is_array(node.front().second) ? "; " : ", ");
}

/// Boost's parser recurses without a limit.
void check_nesting(const std::string &text, const std::string &place)
{
  constexpr int deepest = 100;
  int depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] == '\\')
      ++i;
    else if (text[i] == '"')
      in_string = !in_string;
    else if (!in_string && (text[i] == '}' || text[i] == ']'))
      --depth;
    else if (!in_string && (text[i] == '{' || text[i] == '[') && ++depth > deepest)
      throw Error(concatenate(place, " is nested more than ", deepest, " deep."));
}
} // namespace

void ParameterReader::read_json(const std::string &text)
{
  const std::string place = open_files.back().string();
  check_nesting(text, place);
  JsonTree tree;
  try
  {
    std::istringstream stream(text);
    boost::property_tree::read_json(stream, tree);
  }
  catch (const boost::property_tree::json_parser_error &fault)
  {
    throw Error(concatenate(place, ", line ", fault.line(), ": this is not valid JSON: ", fault.message(), "."));
  }

  const std::function<void(const JsonTree &)> read_section = [&](const JsonTree &section) {
    for (const auto &member : section)
    {
      const auto &[name, node] = member;
      const std::vector<std::string> sections = sections_in(open_sections);
      const bool names_section = std::any_of(sections.begin(), sections.end(), [&](const std::string &known) {
        return fold(known) == fold(demangle(member.first));
      });
      if (node.count("value") > 0 && !names_section)
        assign(name, value_of(node.get_child("value"), place), place);
      else if (is_array(node) || (node.empty() && !(names_section && node.data().empty())))
        assign(name, value_of(node, place), place);
      else if (node.count("alias") == 0)
      {
        enter_section(name, place);
        read_section(node);
        open_sections.pop_back();
      }
    }
  };
  read_section(tree);
}
} // namespace adafac::internal
