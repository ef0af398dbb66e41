#include "problem/coefficients/by_axis.h"

#include <map>

namespace adafac::internal
{
namespace
{
/// One eps for each material id of the coarse mesh.
template <int dim>
class Materials : public ByAxis<dim>
{
public:
  explicit Materials(const CoefficientInput<dim> &input)
  {
    const std::string parameter = "Coefficient/Materials";
    for (const std::string &entry : split(input.parameters.materials, ';'))
    {
      if (entry.empty())
        continue;
      const std::size_t colon = entry.find(':');
      const double id = parse_number(trim(std::string_view(entry).substr(0, colon))).value_or(-1.);
      if (colon == std::string::npos || !(id >= 0 && id < 4e9) || id != std::floor(id))
        throw Error(parameter + ": " + quote(entry) + " is not of the form 'material id: value'.");
      const auto [values, is_new] = by_id.try_emplace(static_cast<dealii::types::material_id>(id));
      if (!is_new)
        throw Error(concatenate(parameter, ": material ", id, " appears twice."));

      const std::vector<std::string> pieces = this->components(entry.substr(colon + 1), ',', parameter);
      for (int axis = 0; axis < dim; ++axis)
      {
        values->second[axis] = parse_number(pieces[axis % pieces.size()]).value_or(-1.);
        if (!(values->second[axis] >= 0. && std::isfinite(values->second[axis])))
          throw Error(parameter + ": in " + quote(entry) +
                      ", the coefficient must be a positive, finite number, or 0.");
      }
    }
  }

private:
  double component(const Sample<dim> &sample, const int axis) const override
  {
    const auto values = by_id.find(sample.material);
    if (values == by_id.end())
      throw Error(concatenate("Coefficient/Materials has no entry for material ", sample.material, " of the mesh."));
    return values->second[axis];
  }

  std::map<dealii::types::material_id, std::array<double, dim>> by_id;
};

const bool materials_registered =
  register_coefficient<Materials>("materials", "A value for each material of the coarse mesh.");
} // namespace
} // namespace adafac::internal
