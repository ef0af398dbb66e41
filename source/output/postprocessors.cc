#include "output/postprocessors.h"

namespace adafac::internal
{
bool add_postprocessor(const std::string &name,
                       const PluginInfo &info,
                       const PluginFactory<Postprocessor<2>> &in_2d,
                       const PluginFactory<Postprocessor<3>> &in_3d)
{
  return PostprocessorKinds::add(name, {info, {in_2d, in_3d}});
}

template <int dim>
Postprocessors<dim> make_postprocessors(const OutputParameters &parameters)
{
  Postprocessors<dim> made;
  for (const std::string &name : parameters.postprocessors)
    made[name] = PostprocessorKinds::create(name, parameters.plugins, "Output/Postprocessors cannot hold",
                                            [](const PostprocessorKind &kind, dealii::ParameterHandler &handler) {
                                              return std::get<dim - 2>(kind.factories)(handler);
                                            });
  return made;
}

template Postprocessors<2> make_postprocessors(const OutputParameters &);
template Postprocessors<3> make_postprocessors(const OutputParameters &);
} // namespace adafac::internal
