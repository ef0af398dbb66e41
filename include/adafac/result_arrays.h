#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace adafac
{
/// What the VTU files show, in memory. Every rank gets all of it.
struct ResultArrays
{
  /// The last index runs fastest.
  template <typename Number>
  struct Array
  {
    std::vector<std::size_t> shape;
    std::vector<Number> values;
  };

  /// Of an ordinary run, with a row for each vertex of the active cells.
  Array<double> points;
  Array<double> solution;

  /// These have a row for each active cell. Its corners are rows of `points`, in VTK's order.
  Array<std::int64_t> cells;
  Array<double> coefficient;
  Array<double> flux;

  /// Of upscaling, under names such as "solution_q1_x" and indexed [z, y, x]. q1 has values on the vertices, and
  /// two-point on the cells. Those of inactive or isolated cells are not a number.
  std::map<std::string, Array<float>> on_grid;
};
} // namespace adafac
