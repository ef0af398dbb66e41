#pragma once

#include <adafac/plugin.h>

#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace adafac
{
/// The centre of a Q1 cell, where eps is sampled.
template <int dim>
struct Sample
{
  dealii::Point<dim> point;
  dealii::types::material_id material = 0;

  /// The current solution there, if the coefficient depends on it.
  double solution = 0;

  /// The active_cell_index() in the triangulation that you gave to a Simulation or Preconditioner. Otherwise it counts
  /// the cells of the coarse mesh, on a box with x running fastest.
  std::uint64_t cell = 0;
};

/// The eps in -div(eps grad u) = f. It must be positive and finite, or 0 along all axes where a Simulation is to leave
/// a cell out. Several threads may call it at once.
template <int dim>
class Coefficient : public Plugin
{
public:
  virtual ~Coefficient() = default;

  /// A scalar eps. It is not called if is_anisotropic() holds.
  virtual double value(const Sample<dim> &sample) const = 0;

  virtual bool is_anisotropic() const { return is_full_tensor(); }

  /// The diagonal of a tensor eps, called if is_anisotropic() holds.
  virtual dealii::Tensor<1, dim> diagonal(const Sample<dim> &sample) const
  {
    dealii::Tensor<1, dim> entries;
    for (int axis = 0; axis < dim; ++axis)
      entries[axis] = is_full_tensor() ? tensor(sample)[axis][axis] : value(sample);
    return entries;
  }

  /// Whether eps has entries off its diagonal.
  virtual bool is_full_tensor() const { return false; }

  /// A positive definite eps, called if is_full_tensor() holds. Override both or neither.
  virtual dealii::SymmetricTensor<2, dim> tensor(const Sample<dim> &sample) const
  {
    return value(sample) * dealii::unit_symmetric_tensor<dim>();
  }

  /// Whether eps uses Sample::solution, which makes the problem nonlinear.
  virtual bool depends_on_solution() const { return false; }
};

/// The values of Sample::cell in each group of a mesh, by the group's name and by its id.
using CellGroups = std::map<std::string, std::vector<unsigned int>>;

/// What a coefficient plugin is constructed from, on every rank. A constructor reports bad input by throwing.
template <int dim>
struct CoefficientInput
{
  const CoefficientParameters &parameters;

  /// The bounding box of the domain.
  dealii::Point<dim> lower_corner;
  dealii::Point<dim> upper_corner;

  /// Null if the domain has none, as a box.
  const CellGroups *groups = nullptr;
};

template <int dim>
using CoefficientFactory = std::function<std::shared_ptr<const Coefficient<dim>>(const CoefficientInput<dim> &)>;

/// Makes `name` a choice for `Coefficient/Model`. Returns whether it was new, so that a constant's initialiser can call
/// it.
bool register_coefficient(const std::string &name,
                          const CoefficientFactory<2> &in_2d,
                          const CoefficientFactory<3> &in_3d);

/// The same for a class template whose constructor takes a CoefficientInput.
template <template <int> class Model>
bool register_coefficient(const std::string &name)
{
  return register_coefficient(
    name, [](const CoefficientInput<2> &input) { return std::make_shared<const Model<2>>(input); },
    [](const CoefficientInput<3> &input) { return std::make_shared<const Model<3>>(input); });
}

namespace internal
{
bool add_coefficient(const std::string &name,
                     const PluginInfo &info,
                     const PluginFactory<const Coefficient<2>, CoefficientInput<2>> &in_2d,
                     const PluginFactory<const Coefficient<3>, CoefficientInput<3>> &in_3d);
}

/// The same with a sentence for the manual, and with the model's own parameters: see Plugin.
template <template <int> class Model>
bool register_coefficient(const std::string &name, const std::string &description)
{
  return internal::add_coefficient(name, {description, Model<2>::declare_parameters},
                                   internal::make_plugin<Model<2>, CoefficientInput<2>>,
                                   internal::make_plugin<Model<3>, CoefficientInput<3>>);
}

/// Creates the registered model that `input.parameters.model` names.
template <int dim>
std::shared_ptr<const Coefficient<dim>> make_coefficient(const CoefficientInput<dim> &input);
} // namespace adafac
