#pragma once

#include "parameters/plugin_registry.h"

#include <adafac/coefficient.h>

#include <tuple>

namespace adafac::internal
{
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
