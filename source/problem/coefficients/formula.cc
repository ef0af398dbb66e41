#include "problem/coefficients/by_axis.h"
#include "problem/described_input.h"
#include "problem/expression.h"

#include <algorithm>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
template <int dim>
class Formula : public ByAxis<dim>, public DescribedInput
{
public:
  explicit Formula(const CoefficientInput<dim> &input)
  {
    for (const std::string &text : this->components(input.parameters.expression, ';', "Coefficient/Expression"))
      expressions.emplace_back(text, "Coefficient/Expression", true);
    jumps = expressions[0].has_condition() && !depends_on_solution();
  }

  bool depends_on_solution() const final
  {
    return std::any_of(expressions.begin(), expressions.end(),
                       [](const Expression &expression) { return expression.uses_solution(); });
  }

private:
  double component(const Sample<dim> &sample, const int number) const override
  {
    return this->component_of(expressions, sample, number);
  }

  std::vector<Expression> expressions;
};

const bool formula_registered = register_coefficient<Formula>("expression", "A formula.");
} // namespace
} // namespace adafac::internal
