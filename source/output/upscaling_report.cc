#include "output/log.h"

#include "parameters/parameter_section.h"

#include <cmath>
#include <iomanip>
#include <sstream>
#include <string>
#include <vector>

namespace adafac::internal
{
std::string describe_upscaling(const Summary &summary)
{
  constexpr int name_width = 22;
  constexpr int column_width = 26;
  std::vector<std::string> schemes;
  for (const std::string &scheme : {two_point_scheme, q1_scheme})
    if (summary.effective.count(scheme) > 0)
      schemes.push_back(scheme);

  std::ostringstream text;
  text << std::left << std::setprecision(7) << "  " << std::setw(name_width) << "porosity" << *summary.porosity
       << "\n\n  " << std::setw(name_width) << "";
  for (const std::string &scheme : schemes)
    text << std::setw(scheme == schemes.back() ? 0 : column_width)
         << scheme + (scheme == q1_scheme ? " (upper bound)" : " (lower bound)");
  text << '\n';
  const auto row = [&](const std::string &name, const auto &value_of) {
    if (std::isnan(value_of(schemes[0])) && std::isnan(value_of(schemes.back())))
      return;
    text << "  " << std::setw(name_width) << name;
    for (const std::string &scheme : schemes)
      if (text << std::setw(scheme == schemes.back() ? 0 : column_width); std::isnan(value_of(scheme)))
        text << "-";
      else
        text << value_of(scheme);
    text << '\n';
  };

  const std::size_t dim = summary.effective.begin()->second.size();
  const auto axis_name = [](const std::size_t axis) { return std::string(1, "xyz"[axis]); };
  for (std::size_t offset = 0; offset < dim; ++offset)
    for (std::size_t a = 0; a + offset < dim; ++a)
      row("effective " + axis_name(a) + axis_name(a + offset),
          [&](const std::string &scheme) { return summary.effective.at(scheme)[a][a + offset]; });
  text << std::setprecision(2);
  for (std::size_t a = 0; a < dim; ++a)
    row("estimated error " + axis_name(a) + axis_name(a),
        [&](const std::string &scheme) { return summary.effective_error.at(scheme)[a][a]; });
  text << std::setprecision(7);
  for (std::size_t a = 0; a < dim; ++a)
    row("tortuosity " + axis_name(a), [&](const std::string &scheme) { return summary.tortuosity.at(scheme)[a]; });

  text << '\n';
  if (schemes.size() == 2 && summary.converged)
    text << "  Along each axis, the exact effective coefficient of these cells lies between the two values.\n"
            "  Reservoir simulators and TauFactor give the lower one. A higher Mesh/Initial level narrows the gap.\n";
  for (std::size_t a = 0; a < dim; ++a)
    if (summary.effective.at(schemes[0])[a][a] == 0.)
      text << "  The sample does not percolate along " << axis_name(a)
           << (summary.effective.at(schemes.back())[a][a] > 0.
                 ? ": q1 conducts only through cells that touch at edges or corners.\n"
                 : ".\n");
  return text.str();
}
} // namespace adafac::internal
