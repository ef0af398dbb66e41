#pragma once

#include "parameters/plugin_registry.h"

#include <adafac/postprocessor.h>

#include <map>
#include <memory>
#include <string>
#include <tuple>

namespace adafac::internal
{
struct PostprocessorKind
{
  PluginInfo info;
  std::tuple<PluginFactory<Postprocessor<2>>, PluginFactory<Postprocessor<3>>> factories;
};

using PostprocessorKinds = PluginRegistry<PostprocessorKind>;

template <int dim>
using Postprocessors = std::map<std::string, std::shared_ptr<Postprocessor<dim>>>;

/// Those that `Output/Postprocessors` names.
template <int dim>
Postprocessors<dim> make_postprocessors(const OutputParameters &parameters);

/// The section Output, which lists them.
void add_section(dealii::ParameterHandler &handler, OutputParameters &output);
} // namespace adafac::internal
