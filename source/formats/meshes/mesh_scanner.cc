#include "formats/meshes/mesh_scanner.h"

#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

namespace adafac::internal
{
namespace
{
bool is_blank_byte(const unsigned char letter)
{
  return letter <= ' ';
}

const std::string cut_short = "the file ends too early, so it is cut short.";
} // namespace

bool MeshScanner::at_end()
{
  rest.remove_prefix(std::find_if_not(rest.begin(), rest.end(), is_blank_byte) - rest.begin());
  return rest.empty();
}

std::string_view MeshScanner::peek()
{
  at_end();
  return rest.substr(0, std::find_if(rest.begin(), rest.end(), is_blank_byte) - rest.begin());
}

std::string_view MeshScanner::word()
{
  const std::string_view next = peek();
  if (next.empty())
    refuse(cut_short);
  rest.remove_prefix(next.size());
  return next;
}

std::string_view MeshScanner::line()
{
  const std::string_view text = rest.substr(0, rest.find('\n'));
  rest.remove_prefix(std::min(text.size() + 1, rest.size()));
  return trim(text);
}

std::string_view MeshScanner::peek_in_line() const
{
  return trim(rest.substr(0, rest.find('\n')));
}

void MeshScanner::skip_past(const std::string_view marker)
{
  while (peek() != marker)
  {
    if (at_end())
      refuse(cut_short);
    line();
  }
  line();
}

double MeshScanner::to_number(const std::string_view text) const
{
  const std::optional<double> value = parse_number(trim(text));
  if (!value)
    refuse(quote(text) + " is not a number. Does a count before it not fit?");
  return *value;
}

double MeshScanner::number(const NumberType &type)
{
  if (!is_binary)
    return to_number(word());
  std::array<unsigned char, 16> bytes{};
  if (rest.size() < static_cast<std::size_t>(type.size))
    refuse(cut_short);
  std::copy_n(rest.begin(), type.size, bytes.begin());
  rest.remove_prefix(type.size);
  double value = 0;
  type.decode(bytes.data(), 1, &value);
  return value;
}

std::int64_t MeshScanner::whole_number(const double value) const
{
  constexpr double exact_integers = 9e15;
  if (value != std::floor(value) || !(std::abs(value) < exact_integers))
    refuse(concatenate(value, " stands where a whole number belongs."));
  return static_cast<std::int64_t>(value);
}

std::int64_t MeshScanner::to_integer(const std::string_view text) const
{
  return whole_number(to_number(text));
}

std::int64_t MeshScanner::integer(const NumberType &type)
{
  return whole_number(number(type));
}

std::size_t MeshScanner::count(const NumberType &type)
{
  const std::int64_t value = integer(type);
  if (value < 0 || static_cast<std::size_t>(value) > rest.size())
    refuse(concatenate("the file cannot hold the ", value, " items that it promises, so it may be cut short."));
  return value;
}

unsigned int MeshScanner::to_id(const std::int64_t value) const
{
  if (std::abs(value) > std::numeric_limits<int>::max())
    refuse(concatenate("the id ", value, " is too large."));
  return static_cast<unsigned int>(std::abs(value));
}

std::array<double, 3> MeshScanner::point(const NumberType &type)
{
  std::array<double, 3> coordinates{};
  for (double &coordinate : coordinates)
    coordinate = number(type);
  return coordinates;
}

void MeshScanner::add_node(const MeshDescription::NodeLabel label, const std::array<double, 3> &point)
{
  if (!std::all_of(point.begin(), point.end(), [](const double x) { return std::abs(x) < largest_coordinate; }))
    refuse(concatenate("node ", label, " has a coordinate that is not finite, or beyond ", largest_coordinate, "."));
  if (mesh.nodes.try_emplace(label, point).first->second != point)
    refuse(concatenate("node ", label, " appears twice, at different places."));
}

void MeshScanner::refuse(const std::string &reason) const
{
  const std::size_t offset = whole.size() - rest.size();
  if (is_binary)
    throw Error(concatenate(origin, ", byte ", offset, ": ", reason));
  const std::string_view before = whole.substr(0, offset > 0 ? offset - 1 : 0);
  throw Error(concatenate(origin, ", line ", 1 + std::count(before.begin(), before.end(), '\n'), ": ", reason));
}
} // namespace adafac::internal
