#include "output/solution_writer.h"

#include "base/parallel.h"
#include "base/text.h"

#include <iomanip>

namespace adafac::internal
{
namespace
{
std::string attributes(const ArrayDescription &array)
{
  return concatenate("Name=\"", array.name, "\" type=\"", array.type, "\"",
                     array.n_components > 1 ? concatenate(" NumberOfComponents=\"", array.n_components, "\"") : "");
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
      stream << '<' << prefix << parent << (parent == "PointData" ? " Scalars=\"" + arrays[i].name + "\">\n" : ">\n");
    action(arrays[i]);
    if (i + 1 == arrays.size() || arrays[i + 1].parent != parent)
      stream << "</" << prefix << parent << ">\n";
  }
}

void write_piece(const Piece &piece, const std::vector<ArrayDescription> &arrays, std::ostream &stream)
{
  stream << file_header("UnstructuredGrid") << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
         << piece.first_point.back() << "\" NumberOfCells=\"" << piece.first_cell.back() << "\">\n";
  write_grouped(arrays, "", stream, [&](const ArrayDescription &description) {
    VtkArray array;
    for (int patch = 0; patch < piece.n_patches(); ++patch)
      description.add_patch(patch, array);
    stream << "<DataArray " << attributes(description) << " format=\"binary\">\n";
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
                [&](const ArrayDescription &array) { stream << "<PDataArray " << attributes(array) << "/>\n"; });
  for (const std::string &piece : pieces)
    stream << "<Piece Source=\"" << piece << "\"/>\n";
  stream << "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace

void SolutionWriter::add_step(const Piece &piece, std::vector<ArrayDescription> arrays)
{
  const int step = n_steps++;
  const int rank = this_rank(communicator);
  const std::uint64_t has_cells = piece.first_cell.back() > 0 ? 1 : 0;
  const std::vector<ArrayDescription> of_cells = piece.describe_cells();
  arrays.insert(arrays.begin() + 1, of_cells.begin(), of_cells.end());
  collectively(communicator, [&] {
    if (has_cells != 0)
      directory.write(piece_name(step, rank), [&](std::ostream &stream) { write_piece(piece, arrays, stream); });
  });

  const std::vector<std::uint64_t> ranks_with_cells = gather_everywhere({has_cells}, communicator);
  on_first_rank(communicator, [&] {
    std::vector<std::string> pieces;
    for (int other = 0; other < static_cast<int>(ranks_with_cells.size()); ++other)
      if (ranks_with_cells[other] > 0)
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
} // namespace adafac::internal
