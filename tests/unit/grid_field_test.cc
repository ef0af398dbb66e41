#include "problem/grid_field.h"

#include <gtest/gtest.h>

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <string>

namespace adafac::internal
{
namespace
{
TEST(GridField, OneOfSeveralRanksKeepsOnlyWhatItAsksFor)
{
  constexpr int n = 132;
  CoefficientParameters parameters;
  parameters.file = "field-" + std::to_string(getpid()) + ".raw";
  parameters.cells = {n, n, n};
  parameters.data_type = "float32";
  {
    std::ofstream file(parameters.file, std::ios::binary);
    for (int cell = 0; cell < n * n * n; ++cell)
    {
      const auto value = static_cast<float>(cell);
      file.write(reinterpret_cast<const char *>(&value), sizeof(value));
    }
  }

  GridField field(parameters, 3, nullptr, 2);
  EXPECT_FALSE(field.is_whole());
  EXPECT_EQ(field.n_bytes(), 0U);
  for (const Index &cell : {Index{{131, 2, 70}}, Index{{0, 131, 5}}})
  {
    field.keep({{cell, cell}});
    EXPECT_EQ(field.value(cell, 0), lexicographic(3, cell, 0, n - 1));
    EXPECT_EQ(field.n_bytes(), 16 * 16 * 16 * sizeof(double));
  }

  parameters.materials = "0..1000: 1; 1001..1e7: 2";
  const GridField labels(parameters, 3, nullptr, 1);
  EXPECT_EQ(labels.value({{0, 0, 1}}, 0), 2.);
  EXPECT_EQ(labels.n_bytes(), 144U * 144 * 144);
  std::filesystem::remove(parameters.file);
}
} // namespace
} // namespace adafac::internal
