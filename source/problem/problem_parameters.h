#pragma once

#include "parameters/plugin_registry.h"

#include <adafac/coefficient.h>

#include <string>
#include <tuple>
#include <vector>

namespace adafac::internal
{
/// The sections Coefficient, Reaction, Source and Boundary conditions.
void add_problem_sections(dealii::ParameterHandler &handler, Parameters &parameters);

inline const std::string constant_model = "constant";

/// `Coefficient/Model`, or for auto the one whose key is set.
std::string model_of(const CoefficientParameters &coefficient);

/// Replaces auto. A grid implies its model.
void resolve_coefficient_model(Parameters &parameters);

/// "all" or a list such as "x, z", in ascending order.
std::vector<int> parse_axes(const std::string &text, int dim, const std::string &parameter);

struct CoefficientModel
{
  PluginInfo info;
  std::tuple<PluginFactory<const Coefficient<2>, CoefficientInput<2>>,
             PluginFactory<const Coefficient<3>, CoefficientInput<3>>>
    factories;
};

/// The choices for `Coefficient/Model`.
using CoefficientModels = PluginRegistry<CoefficientModel>;
} // namespace adafac::internal
