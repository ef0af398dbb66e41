// Any bytes must give values or an Error, in each parser of our own.

#include "input/cell_values.h"
#include "input/parameter_file.h"
#include "input/text_file.h"
#include "multigrid/methods.h"
#include "problem/coefficient_names.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>

// The registries would bring in all of deal.II.
std::vector<std::string> adafac::internal::method_names()
{
  return {"adafac-jac"};
}
std::vector<std::string> adafac::internal::smoother_names()
{
  return {"jacobi"};
}
std::vector<std::string> adafac::internal::coefficient_names()
{
  return {"constant", "grid file"};
}

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer fixes the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace adafac::internal;
  const auto text = [&] { return decode_text(std::string(data, data + size), "input"); };
  const auto check = [](const std::vector<double> &values) {
    if (values.size() != 4 || !std::all_of(values.begin(), values.end(),
                                           [](const double value) { return value >= 0. && std::isfinite(value); }))
      std::abort();
  };
  FieldFile file{"input", {2, 2}, [&](const std::string &) { return text(); }, {}};
  const std::array<std::function<void()>, 3> parsers{
    {[&] { check(parse_table(text(), file)); }, [&] { check(parse_grdecl(text(), file, "PERMX")); },
     [&] {
       adafac::Parameters parameters;
       ParameterReader reader(parameters, [&](const std::string &, const std::string &) { return text(); });
       reader.read_file("input", "");
       checked_parameters(parameters);
     }}};
  for (const auto &parse : parsers)
    try
    {
      parse();
    }
    catch (const adafac::Error &)
    {
      continue;
    }
  return 0;
}
