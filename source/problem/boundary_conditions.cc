#include "problem/boundary_conditions.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <map>
#include <set>
#include <string_view>
#include <tuple>
#include <utility>

namespace adafac::internal
{
namespace
{
using Kind = BoundaryCondition::Kind;

std::string parameter_of(const Kind kind)
{
  return std::string("Boundary conditions/") +
         std::array{"Dirichlet", "Neumann", "Robin"}[static_cast<std::size_t>(kind)];
}

void parse_entries(const std::string &text,
                   const Kind kind,
                   const std::vector<std::string> &names,
                   const std::string &no_boundary,
                   std::vector<BoundaryCondition> &conditions)
{
  const std::string parameter = parameter_of(kind);
  for (const std::string &entry : split(text, ';'))
  {
    if (entry.empty())
      continue;
    const std::size_t colon = entry.find(':');
    require(colon != std::string::npos, parameter, ": ", quote(entry),
            " is not of the form 'name: expression', such as 'all: 0'.");
    std::string name(trim(entry.substr(0, colon)));
    if (std::count(names.begin(), names.end(), name) == 0)
      name = names[choose(name, names, parameter + no_boundary)];
    const std::string value(trim(std::string_view(entry).substr(colon + 1)));
    if (kind != Kind::robin)
      conditions.push_back({kind, name, Expression(value, parameter, kind == Kind::neumann), std::nullopt});
    else if (const std::vector<std::string> pair = split(value, ','); pair.size() == 2)
      conditions.push_back({kind, name, Expression(pair[1], parameter, true), Expression(pair[0], parameter, true)});
    else
      throw Error(parameter + ": " + quote(entry) + " is not of the form 'name: a, g' for eps du/dn + a u = g.");
  }
}

BoundaryCondition weighted(const BoundaryCondition &plain, const double weight)
{
  return {plain.kind, plain.name, plain.value.times(weight),
          plain.transfer ? std::optional(plain.transfer->times(weight)) : std::nullopt, weight};
}

/// Within a kind the later entry wins. Between kinds a name overrides "all", and anything else is a contradiction.
int condition_on(const BoundaryFace &face, const std::vector<BoundaryCondition> &conditions)
{
  std::array<int, 3> last_of_kind{{-1, -1, -1}};
  for (int c = 0; c < static_cast<int>(conditions.size()); ++c)
    if (face.is_called(conditions[c].name))
      last_of_kind[static_cast<std::size_t>(conditions[c].kind)] = c;

  for (const bool named : {true, false})
  {
    std::vector<int> candidates;
    std::copy_if(last_of_kind.begin(), last_of_kind.end(), std::back_inserter(candidates),
                 [&](const int c) { return c >= 0 && (conditions[c].name != "all") == named; });
    if (candidates.size() > 1)
      throw Error(parameter_of(conditions[candidates[0]].kind) + " on " + quote(conditions[candidates[0]].name) +
                  " and " + parameter_of(conditions[candidates[1]].kind) + " on " +
                  quote(conditions[candidates[1]].name) + " apply to the same boundary. Keep one.");
    if (!candidates.empty())
      return candidates[0];
  }
  return -1;
}
} // namespace

bool BoundaryFace::is_called(const std::string &name) const
{
  return std::count(groups.begin(), groups.end(), name) > 0 ||
         (!is_interior && ((name == "all" && !is_on_axis) || name == side || name == std::to_string(id)));
}

BoundaryConditions::BoundaryConditions(const BoundaryParameters &parameters,
                                       const std::vector<BoundaryFace> &boundary,
                                       const bool prefer_ids,
                                       const std::vector<BoundaryCondition> &further)
{
  std::set<std::string> sides;
  std::set<dealii::types::boundary_id> ids;
  std::set<std::string> groups;
  for (const BoundaryFace &face : boundary)
  {
    sides.insert(face.side.empty() ? "all" : face.side);
    if (!face.is_interior)
      ids.insert(face.id);
    groups.insert(face.groups.begin(), face.groups.end());
  }
  sides.insert("all");
  std::vector<std::string> names(sides.begin(), sides.end());
  for (const auto id : ids)
    names.push_back(std::to_string(id));
  for (const std::string &group : groups)
    if (std::count(names.begin(), names.end(), group) == 0)
      names.push_back(group);

  const std::string no_boundary = trim(parameters.periodic).empty()
                                    ? ": the domain has no boundary"
                                    : ": periodic sides take no condition, and there is no other boundary";
  parse_entries(parameters.dirichlet, Kind::dirichlet, names, no_boundary, conditions);
  parse_entries(parameters.neumann, Kind::neumann, names, no_boundary, conditions);
  parse_entries(parameters.robin, Kind::robin, names, no_boundary, conditions);
  for (const BoundaryCondition &condition : further)
  {
    choose(condition.name, names, condition.value.name() + no_boundary);
    conditions.push_back(condition);
  }

  for (const BoundaryFace &face : boundary)
  {
    const int condition = condition_on(face, conditions);
    if (face.is_interior && condition < 0)
      continue;
    if (face.is_interior && conditions[condition].kind != Kind::dirichlet)
      throw Error(parameter_of(conditions[condition].kind) + ": " + quote(conditions[condition].name) +
                  " has faces inside the domain, which take Dirichlet values only.");
    prescribes_axis =
      prescribes_axis || (face.is_on_axis && condition >= 0 && conditions[condition].kind == Kind::dirichlet);
    has_interior_faces = has_interior_faces || face.is_interior;
    std::string label = prefer_ids || face.side.empty() ? std::to_string(face.id) : face.side;
    if (condition >= 0 && conditions[condition].name != "all")
      label = conditions[condition].name;
    if (std::find(labels.begin(), labels.end(), label) == labels.end())
      labels.push_back(label);
    faces.push_back({face.root, face.face, condition,
                     static_cast<int>(std::find(labels.begin(), labels.end(), label) - labels.begin())});
  }
  std::sort(faces.begin(), faces.end(),
            [](const Face &a, const Face &b) { return std::tie(a.root, a.face) < std::tie(b.root, b.face); });
  for (unsigned int number = 0; number < faces.size(); ++number)
    first_faces.resize(faces[number].root + 1, number);
}

BoundaryConditions BoundaryConditions::times(const std::vector<double> &weights) const
{
  BoundaryConditions product = *this;
  std::map<std::pair<int, double>, int> numbers;
  for (Face &face : product.faces)
    if (!weights.empty() && face.condition >= 0 && !is_dirichlet(face))
    {
      const double weight = weights[face.root];
      const auto [entry, is_new] = numbers.try_emplace({face.condition, weight}, product.conditions.size());
      if (is_new)
        product.conditions.push_back(weighted(conditions[face.condition], weight));
      face.condition = entry->second;
    }
  return product;
}

void BoundaryConditions::replace(const BoundaryCondition &condition)
{
  std::set<std::string> names;
  for (BoundaryCondition &old : conditions)
    if (old.kind == condition.kind)
    {
      names.insert(old.name);
      if (old.name == condition.name)
        old = weighted(condition, old.weight);
    }
  require(names.count(condition.name) > 0, condition.value.name(), ": the boundary ", quote(condition.name),
          " was given no condition of this kind at the start",
          names.empty() ? "" : ". These were: ", join({names.begin(), names.end()}, ", "), ".");
}

const BoundaryConditions::Face *BoundaryConditions::find(const unsigned int root, const unsigned int face) const
{
  if (root < first_faces.size())
    for (std::size_t number = first_faces[root]; number < faces.size() && faces[number].root == root; ++number)
      if (faces[number].face == face)
        return &faces[number];
  return nullptr;
}

bool BoundaryConditions::has(const Kind kind) const
{
  return std::any_of(faces.begin(), faces.end(),
                     [&](const Face &face) { return face.condition >= 0 && conditions[face.condition].kind == kind; });
}
} // namespace adafac::internal
