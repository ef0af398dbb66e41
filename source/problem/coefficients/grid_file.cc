#include "base/memory.h"
#include "input/text_file.h"
#include "problem/coefficients/by_axis.h"
#include "problem/described_input.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// Cell values on a regular grid over the domain's bounding box.
template <int dim>
class GridFile : public ByAxis<dim>, public DescribedInput
{
public:
  explicit GridFile(const CoefficientInput<dim> &input)
    : lower_corner(input.lower_corner)
    , cells(input.parameters.cells)
  {
    const CoefficientParameters &parameters = input.parameters;
    if (parameters.file.empty())
      throw Error("Coefficient/Model = grid file needs a Coefficient/File.");
    if (cells.size() != dim)
      throw Error(concatenate("Coefficient/Cells has ", cells.size(), " values, but Dimension is ", dim, "."));
    double n_cells = 1;
    for (int axis = 0; axis < dim; ++axis)
    {
      n_cells *= cells[axis];
      cells_per_length[axis] = cells[axis] / (input.upper_corner[axis] - lower_corner[axis]);
    }
    if (const double available = available_memory(1); n_cells * sizeof(double) > available)
      throw Error(concatenate("Coefficient/Cells asks for ", n_cells, " values, which need ",
                              format_bytes(n_cells * sizeof(double)), " of memory; ", format_bytes(available),
                              " are available."));

    const std::string text = read_text_file(parameters.file, "Coefficient/File");
    file = FieldFile{
      parameters.file, cells, [](const std::string &path) { return read_text_file(path, "Coefficient/File"); }, {}};
    if (parameters.keyword.empty())
      fields.push_back(parse_table(text, *file));
    else
      for (const std::string &keyword : this->components(parameters.keyword, ',', "Coefficient/Keyword"))
        fields.push_back(parse_grdecl(text, *file, keyword));
  }

private:
  double component(const Sample<dim> &sample, const int field) const override
  {
    // A centre on a grid line goes to the upper cell, whichever way it was rounded.
    std::size_t index = 0;
    for (int axis = dim - 1; axis >= 0; --axis)
      index = index * cells[axis] +
              std::clamp(static_cast<int>((sample.point[axis] - lower_corner[axis]) * cells_per_length[axis] + 1e-9), 0,
                         cells[axis] - 1);
    return fields[field][index];
  }

  dealii::Point<dim> lower_corner;
  std::vector<int> cells;
  std::array<double, dim> cells_per_length{};
  std::vector<std::vector<double>> fields;
};

const bool grid_file_registered = register_coefficient<GridFile>("grid file", "Values on a regular grid.");
} // namespace
} // namespace adafac::internal
