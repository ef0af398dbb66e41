// Any bytes must give values or an Error, in each parser of our own.

#include "base/text_file.h"
#include "formats/fields/field_file.h"
#include "formats/meshes/mesh_description.h"
#include "parameters/parameter_file.h"
#include "simulation/parameters.h"

#include <adafac/error.h>

#include <deal.II/base/parameter_handler.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <numeric>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace
{
using namespace adafac::internal;

/// A reader that returns must have sent as many values as its header says.
struct CountingSink : FieldSink
{
  void begin(const FieldHeader &header) override
  {
    n_missing = std::accumulate(header.cells.begin(), header.cells.end(), 1. * header.n_fields, std::multiplies<>());
  }
  void add(const double * /*values*/, const std::size_t count) override { n_missing -= static_cast<double>(count); }

  double n_missing = 1;
};

void fuzz_field(const std::string &bytes, const bool gives_mesh, const bool has_keyword)
{
  FieldFile file{"input", gives_mesh ? 3 : 2};
  file.cells.assign(gives_mesh ? 0 : 2, 2);
  file.keywords.assign(has_keyword ? 1 : 0, "PERMX");
  file.load = [&](const std::string &) { return decode_text(bytes, "input"); };
  file.gives_mesh = file.gives_widths = gives_mesh;
  file.available_bytes = 1e4;
  if (gives_mesh && bytes.find("NTG") != std::string::npos)
    file.subdivisions = {3, 2, 4};
  CountingSink sink;
  std::istringstream stream(bytes);
  if (bytes.rfind("\x93NUMPY", 0) == 0)
    read_npy(stream, bytes.size(), file, sink);
  else if (bytes.rfind("II", 0) == 0 || bytes.rfind("MM", 0) == 0)
  {
    // libtiff wants a file.
    std::ofstream(file.name, std::ios::binary) << bytes;
    file.channel = has_keyword ? std::optional(1) : std::nullopt;
    read_field(file, sink);
  }
  else
    read_text_field(file.load(""), file, sink);
  if (sink.n_missing != 0.)
    std::abort();
}

void fuzz_parameters(const std::string &bytes)
{
  // Declaring the parameters takes a hundred times as long as the other parsers.
  if (bytes.find("set") == std::string::npos && bytes.find("{\"") == std::string::npos)
    return;
  adafac::Parameters parameters;
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  ParameterReader(handler, [&](const std::string &, const std::string &) {
    return decode_text(bytes, "input");
  }).read_file("input", "");
  checked_parameters(parameters);
}
} // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer fixes the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  const std::string bytes(data, data + size);
  const auto load = [&](const std::string &) { return decode_text(bytes, "input"); };
  const std::vector<std::function<void()>> parsers{[&] { fuzz_field(bytes, false, false); },
                                                   [&] { fuzz_field(bytes, false, true); },
                                                   [&] { fuzz_field(bytes, true, false); },
                                                   [&] { fuzz_parameters(bytes); },
                                                   [&] { describe_mesh_file(bytes, "input.inp", load); },
                                                   [&] { describe_mesh_file(bytes, "input.unv", load); }};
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
