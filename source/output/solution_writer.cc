#include "output/solution_writer.h"

#include "base/parallel.h"
#include "output/vtk_array.h"

#include <iomanip>

namespace adafac::internal
{
/// A DataArray: the element that holds it, its attributes, and how a leaf adds to it.
struct ArrayDescription
{
  std::string parent;
  std::string attributes;
  std::function<void(int leaf, VtkArray &)> add_leaf;
};

namespace
{
std::string attributes(const std::string &name, const std::string &type, const int n_components = 1)
{
  return concatenate("Name=\"", name, "\" type=\"", type, "\"",
                     n_components > 1 ? concatenate(" NumberOfComponents=\"", n_components, "\"") : "");
}

std::string file_header(const std::string &type)
{
  const bool little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type + R"(" version="1.0" byte_order=")" +
         (little_endian ? "Little" : "Big") + "Endian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n";
}

std::string step_name(const int step)
{
  return concatenate("solution-", std::setfill('0'), std::setw(4), step);
}

std::string piece_name(const int step, const int rank)
{
  return concatenate(step_name(step), ".", std::setfill('0'), std::setw(4), rank, ".vtu");
}

template <int dim>
void add_vector(const dealii::Tensor<1, dim> &vector, VtkArray &array)
{
  for (int axis = 0; axis < 3; ++axis)
    array.add(axis < dim ? vector[axis] : 0.);
}

template <int dim>
std::vector<ArrayDescription> describe_arrays(const Discretization<dim> &system)
{
  const PatchTree &tree = system.tree;
  const auto layout = [&](const int leaf) -> const PatchLayout & { return *tree.leaf(leaf).layout; };
  const auto per_cell = [layout](const auto value_of) {
    return [=](const int leaf, VtkArray &array) {
      for (std::size_t cell = 0; cell < layout(leaf).cells.size(); ++cell)
        array.add(value_of(leaf, cell));
    };
  };
  const bool anisotropic = system.problem.coefficient->is_anisotropic();
  const int rank = this_rank(tree.communicator);

  return {
    {"Points", attributes("points", "Float64", 3),
     [&system, layout](const int leaf, VtkArray &array) {
       const PatchGeometry<dim> geometry = system.forest.geometry(leaf);
       for (const Index &vertex : layout(leaf).vertices)
         add_vector<dim>(geometry.vertex(vertex), array);
     }},
    {"Cells", attributes("connectivity", "Int64"),
     [layout](const int leaf, VtkArray &array) {
       // VTK goes round each face, where lexicographic order zigzags.
       const PatchLayout &patch = layout(leaf);
       for (const Index &cell : patch.cells)
         for (unsigned int c = 0; c < patch.corners.size(); ++c)
           array.add(
             static_cast<std::int64_t>(leaf * patch.vertices.size() +
                                       lexicographic(dim, cell + patch.corners[c ^ (c >> 1U & 1U)], 0, patch.size)));
     }},
    {"Cells", attributes("offsets", "Int64"), per_cell([layout](const int leaf, const std::size_t cell) {
       return static_cast<std::int64_t>((leaf * layout(leaf).cells.size() + cell + 1) << dim);
     })},
    {"Cells", attributes("types", "UInt8"), per_cell([](int, std::size_t) { return std::uint8_t{dim == 2 ? 9 : 12}; })},
    {"PointData", attributes("solution", "Float64"),
     [&system, layout](const int leaf, VtkArray &array) {
       for (const int slot : layout(leaf).vertex_slots)
         array.add(system.solution[system.tree.leaf_nodes[leaf]][slot]);
     }},
    {"CellData", attributes("coefficient", "Float64", anisotropic ? 3 : 1),
     [&system, anisotropic](const int leaf, VtkArray &array) {
       const PatchCoefficients<dim> coefficients = system.coefficients(leaf);
       for (std::size_t cell = 0; cell < coefficients.layout.cells.size(); ++cell)
         if (anisotropic)
           add_vector<dim>(coefficients.at(cell, {}).coefficient, array);
         else
           array.add(coefficients.eps[0][cell]);
     }},
    {"CellData", attributes("flux", "Float64", 3),
     [&system](const int leaf, VtkArray &array) {
       for (const dealii::Tensor<1, dim> &flux :
            cell_fluxes(system.coefficients(leaf), system.weak_form(), system.solution[system.tree.leaf_nodes[leaf]]))
         add_vector<dim>(flux, array);
     }},
    {"CellData", attributes("level", "Int32"),
     per_cell([&tree](const int leaf, std::size_t) { return std::int32_t{tree.leaf(leaf).place.level}; })},
    {"CellData", attributes("rank", "Int32"), per_cell([rank](int, std::size_t) { return std::int32_t{rank}; })}};
}

/// Calls action(array) within each array's parent element, whose name gets the prefix.
template <typename Action>
void write_grouped(const std::vector<ArrayDescription> &arrays,
                   const std::string &prefix,
                   std::ostream &stream,
                   const Action &action)
{
  for (std::size_t i = 0; i < arrays.size(); ++i)
  {
    const std::string &parent = arrays[i].parent;
    if (i == 0 || arrays[i - 1].parent != parent)
      stream << '<' << prefix << parent << (parent == "PointData" ? " Scalars=\"solution\">\n" : ">\n");
    action(arrays[i]);
    if (i + 1 == arrays.size() || arrays[i + 1].parent != parent)
      stream << "</" << prefix << parent << ">\n";
  }
}

void write_piece(const PatchTree &tree, const std::vector<ArrayDescription> &arrays, std::ostream &stream)
{
  const PatchLayout &layout = *tree.leaf(0).layout;
  stream << file_header("UnstructuredGrid") << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
         << tree.n_leaves() * layout.vertices.size() << "\" NumberOfCells=\"" << tree.n_leaves() * layout.cells.size()
         << "\">\n";
  write_grouped(arrays, "", stream, [&](const ArrayDescription &description) {
    VtkArray array;
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      description.add_leaf(leaf, array);
    stream << "<DataArray " << description.attributes << " format=\"binary\">\n";
    array.write(stream);
    stream << "\n</DataArray>\n";
  });
  stream << "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

void write_record(std::vector<ArrayDescription> arrays, const std::vector<std::string> &pieces, std::ostream &stream)
{
  arrays.erase(
    std::remove_if(arrays.begin(), arrays.end(), [](const ArrayDescription &array) { return array.parent == "Cells"; }),
    arrays.end());
  stream << file_header("PUnstructuredGrid") << "<PUnstructuredGrid GhostLevel=\"0\">\n";
  write_grouped(arrays, "P", stream,
                [&](const ArrayDescription &array) { stream << "<PDataArray " << array.attributes << "/>\n"; });
  for (const std::string &piece : pieces)
    stream << "<Piece Source=\"" << piece << "\"/>\n";
  stream << "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace

template <int dim>
void SolutionWriter<dim>::add_step(const Discretization<dim> &system)
{
  const PatchTree &tree = system.tree;
  const int step = n_steps++;
  const int rank = this_rank(tree.communicator);
  const std::vector<ArrayDescription> arrays = describe_arrays(system);
  collectively(tree.communicator, [&] {
    if (tree.n_leaves() > 0)
      directory.write(piece_name(step, rank), [&](std::ostream &stream) { write_piece(tree, arrays, stream); });
  });

  const std::vector<int> leaves_by_rank = dealii::Utilities::MPI::gather(tree.communicator, tree.n_leaves());
  on_first_rank(tree.communicator, [&] {
    std::vector<std::string> pieces;
    for (int other = 0; other < static_cast<int>(leaves_by_rank.size()); ++other)
      if (leaves_by_rank[other] > 0)
        pieces.push_back(piece_name(step, other));
    names.insert(pieces.begin(), pieces.end());
    names.insert(step_name(step) + ".pvtu");
    directory.write(step_name(step) + ".pvtu", [&](std::ostream &stream) { write_record(arrays, pieces, stream); });
    directory.write("solution.pvd", [&](std::ostream &stream) {
      stream << file_header("Collection") << "<Collection>\n";
      for (int earlier = 0; earlier <= step; ++earlier)
        stream << "<DataSet timestep=\"" << earlier << "\" file=\"" << step_name(earlier) << ".pvtu\"/>\n";
      stream << "</Collection>\n</VTKFile>\n";
    });
  });
}

template class SolutionWriter<2>;
template class SolutionWriter<3>;
} // namespace adafac::internal
