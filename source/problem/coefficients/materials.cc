#include "problem/coefficients/by_axis.h"
#include "problem/material_entries.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
/// One eps for each material of the coarse mesh.
template <int dim>
class Materials : public ByAxis<dim>
{
public:
  explicit Materials(const CoefficientInput<dim> &input)
    : entries(input.parameters.materials, input.groups, parameter, true)
    , has_groups(input.groups != nullptr)
  {
    for (const std::string &text : entries.values)
    {
      const std::vector<std::string> pieces = this->components(text, ',', parameter);
      std::array<double, dim> &values = by_entry.emplace_back();
      for (int axis = 0; axis < dim; ++axis)
      {
        values[axis] = parse_number(pieces[axis % pieces.size()]).value_or(-1.);
        if (!(values[axis] >= 0. && std::isfinite(values[axis])))
          throw Error(parameter + ": in " + quote(entries.names[by_entry.size() - 1] + ": " + text) +
                      ", the coefficient must be a positive, finite number, or 0.");
      }
    }
    if (has_groups)
      check_all_cells(*input.groups);
    else
      for (std::size_t entry = 0; entry < entries.names.size(); ++entry)
        by_id[std::stoul(entries.names[entry])] = static_cast<int>(entry);
  }

private:
  static inline const std::string parameter = "Coefficient/Materials";

  void check_all_cells(const CellGroups &groups) const
  {
    std::vector<std::string> lacking;
    for (const auto &[name, cells] : groups)
      if (std::any_of(cells.begin(), cells.end(), [&](const unsigned int cell) { return entries.of_cell(cell) < 0; }))
        lacking.push_back(name);
    if (!lacking.empty())
      throw Error(parameter + " has no entry for material " + join(lacking, ", ") + " of the mesh.");
  }

  double component(const Sample<dim> &sample, const int axis) const override
  {
    if (has_groups)
      return by_entry[entries.of_cell(sample.cell)][axis];
    const auto entry = by_id.find(sample.material);
    require(entry != by_id.end(), parameter, " has no entry for material ", sample.material, " of the mesh.");
    return by_entry[entry->second][axis];
  }

  const MaterialEntries entries;
  const bool has_groups;
  std::vector<std::array<double, dim>> by_entry;
  std::map<dealii::types::material_id, int> by_id;
};

const bool materials_registered =
  register_coefficient<Materials>("materials", "A value for each material of the coarse mesh.");
} // namespace
} // namespace adafac::internal
