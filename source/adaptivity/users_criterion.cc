#include "adaptivity/criteria.h"
#include "deal_ii/host_solution.h"

#include <adafac/refinement_criterion.h>

#include <cmath>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
template <int dim>
Criterion<dim> adapt_criterion(const std::string &name, const std::shared_ptr<RefinementCriterion<dim>> &plugin)
{
  return [name, plugin](const CriterionInput<dim> &input) {
    const HostSolution<dim> &solution = input.host_solution();
    const dealii::Triangulation<dim> &mesh = solution.get_dof_handler().get_triangulation();
    dealii::Vector<float> indicators(mesh.n_active_cells());
    plugin->execute(solution, indicators);

    std::vector<double> squares(mesh.n_active_cells());
    collectively(input.system.tree.communicator, [&] {
      require(indicators.size() == squares.size(), "The refinement criterion ", quote(name),
              " has resized its result.");
      for (const auto &cell : mesh.active_cell_iterators())
        if (const double value = indicators[cell->active_cell_index()]; cell->is_locally_owned())
        {
          if (!std::isfinite(value))
            throw Error(concatenate("The refinement criterion ", quote(name), " is ", value, " at ",
                                    format_point(cell->center()), "."));
          squares[cell->active_cell_index()] = value * value;
        }
    });
    return bin_squares(input.system.tree, solution.sum_by_leaf(squares), 0., input.last_level);
  };
}
} // namespace

bool add_refinement_criterion(const std::string &name,
                              const PluginInfo &info,
                              const PluginFactory<RefinementCriterion<2>> &in_2d,
                              const PluginFactory<RefinementCriterion<3>> &in_3d)
{
  return Criteria::add(name,
                       {info,
                        CriterionKind::usual_fraction,
                        {[=](dealii::ParameterHandler &handler) { return adapt_criterion(name, in_2d(handler)); },
                         [=](dealii::ParameterHandler &handler) { return adapt_criterion(name, in_3d(handler)); }}});
}
} // namespace adafac::internal
