#include "problem/material_entries.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace adafac::internal
{
MaterialEntries::MaterialEntries(const std::string &text,
                                 const CellGroups *groups,
                                 const std::string &parameter,
                                 const bool allows_unused_ids)
{
  std::vector<std::string> known(groups == nullptr ? 1 : 0, "0");
  if (groups != nullptr)
    for (const auto &[name, cells] : *groups)
      known.push_back(name);

  for (const std::string &entry : split(text, ';'))
  {
    if (entry.empty())
      continue;
    const std::size_t colon = entry.find(':');
    require(colon != std::string::npos, parameter, ": ", quote(entry), " is not of the form 'name or id: value'.");
    std::string name(trim(entry.substr(0, colon)));
    const double id = parse_number(name).value_or(-1.);
    const bool is_id = id >= 0 && id < 4e9 && id == std::floor(id);
    if (is_id)
      name = std::to_string(static_cast<unsigned int>(id));
    const bool is_known = std::count(known.begin(), known.end(), name) > 0;
    if (!is_known && !(is_id && allows_unused_ids))
      name = known[choose(name, known, parameter + ": the mesh has no material")];
    require(std::count(names.begin(), names.end(), name) == 0, parameter, ": material ", name, " appears twice.");

    const auto number = static_cast<int>(names.size());
    names.push_back(name);
    values.emplace_back(trim(entry.substr(colon + 1)));
    if (groups == nullptr && name == "0")
      elsewhere = number;
    if (groups != nullptr && groups->count(name) > 0)
      for (const unsigned int cell : groups->at(name))
      {
        by_cell.resize(std::max<std::size_t>(by_cell.size(), cell + 1), -1);
        by_cell[cell] = number;
      }
  }
}

TermByMaterial::TermByMaterial(Expression elsewhere,
                               const std::string &text,
                               const CellGroups *groups,
                               const std::string &parameter)
  : entries(std::in_place, text, groups, parameter, false)
  , expressions{std::move(elsewhere)}
{
  for (const std::string &value : entries->values)
    expressions.emplace_back(value, parameter, true);
}

TermByMaterial TermByMaterial::times(const std::vector<double> &weights) const
{
  TermByMaterial product = *this;
  std::map<std::pair<const Expression *, double>, int> numbers;
  for (unsigned int root = 0; root < weights.size(); ++root)
  {
    const auto [entry, is_new] = numbers.try_emplace({&on(root), weights[root]}, product.expressions.size());
    if (is_new)
      product.expressions.push_back(on(root).times(weights[root]));
    product.weighted.push_back(entry->second);
  }
  return product;
}

bool TermByMaterial::is_zero() const
{
  return std::all_of(expressions.begin(), expressions.end(), [](const Expression &one) { return one.is_zero(); });
}

bool TermByMaterial::uses_solution() const
{
  return std::any_of(expressions.begin(), expressions.end(), std::mem_fn(&Expression::uses_solution));
}

const Expression *TermByMaterial::varying() const
{
  const auto found = std::find_if(expressions.begin(), expressions.end(),
                                  [](const Expression &one) { return !one.is_constant() && !one.uses_solution(); });
  return found == expressions.end() ? nullptr : &*found;
}
} // namespace adafac::internal
