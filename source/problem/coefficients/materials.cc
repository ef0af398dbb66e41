#include "problem/coefficients/by_axis.h"
#include "problem/material_entries.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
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
      std::vector<Expression> &listed = by_entry.emplace_back();
      for (const std::string &piece : this->components(text, ',', parameter))
      {
        const std::optional<double> number = parse_number(piece);
        const Expression &law = listed.emplace_back(number ? Expression(*number) : Expression(piece, parameter, true));
        const double value = law(dealii::Point<dim>());
        if (law.is_constant() && !(std::isfinite(value) && (value >= 0. || listed.size() > dim)))
          throw Error(parameter + ": in " + quote(entries.names[by_entry.size() - 1] + ": " + text) +
                      ", the coefficient must be a positive, finite number, or 0.");
        uses_solution = uses_solution || law.uses_solution();
      }
    }
    if (has_groups)
      check_all_cells(*input.groups);
    else
      for (std::size_t entry = 0; entry < entries.names.size(); ++entry)
        by_id[std::stoul(entries.names[entry])] = static_cast<int>(entry);
  }

  bool depends_on_solution() const final { return uses_solution; }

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

  double component(const Sample<dim> &sample, const int number) const override
  {
    if (has_groups)
      return this->component_of(by_entry[entries.of_cell(sample.cell)], sample, number);
    const auto entry = by_id.find(sample.material);
    require(entry != by_id.end(), parameter, " has no entry for material ", sample.material, " of the mesh.");
    return this->component_of(by_entry[entry->second], sample, number);
  }

  const MaterialEntries entries;
  const bool has_groups;
  bool uses_solution = false;
  std::vector<std::vector<Expression>> by_entry;
  std::map<dealii::types::material_id, int> by_id;
};

const bool materials_registered =
  register_coefficient<Materials>("materials", "A value or a formula for each material of the coarse mesh.");
} // namespace
} // namespace adafac::internal
