// Any bytes must give values or an Error, in each parser of our own.

#include "checked_parameters.h"
#include "input/cell_values.h"
#include "input/parameter_file.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <cmath>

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
       // Declaring the parameters takes a hundred times as long as the other parsers.
       if (text().find("set") == std::string::npos && text().find('{') == std::string::npos)
         return;
       adafac::Parameters parameters;
       dealii::ParameterHandler handler;
       parameters.add_parameters(handler);
       ParameterReader reader(handler, [&](const std::string &, const std::string &) { return text(); });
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
