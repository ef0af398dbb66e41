#include "output/solution_writer.h"

#include "base/parallel.h"
#include "base/text.h"

#include <algorithm>
#include <climits>
#include <cstdint>
#include <iomanip>
#include <iterator>
#include <utility>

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

/**
 * Where an array lies among the appended data, and the fillers just before it.
 *
 * meshio turns each array into base64, joins them all, and decodes from the start of each to the very end. Recent
 * Pythons no longer stop at the first padding, and refuse a rest whose letters are no multiple of four. Fillers of a
 * few bytes make up that multiple. Their elements lie inside a DataArray, where meshio finds them to step over them,
 * but no reader takes them for data.
 */
struct Appended
{
  const std::vector<std::int64_t> *first_item;
  std::size_t bytes_per_item;
  std::streamoff offset = 0;

  /// Their sizes and offsets.
  std::vector<std::pair<std::size_t, std::streamoff>> fillers = {};
};

/// The last array comes first in the file. meshio rewrites each offset as it reads, and looks up the next from the top
/// of the markup, where it could otherwise meet a rewritten one of the same value.
std::vector<Appended> lay_out(const Piece &piece, const std::vector<ArrayDescription> &arrays)
{
  std::vector<Appended> layout;
  for (const ArrayDescription &array : arrays)
  {
    const std::size_t bits = std::stoul(array.type.substr(array.type.find_first_of("123456789")));
    layout.push_back({&piece.first_item_of(array), bits / CHAR_BIT * array.n_components * array.n_tuples});
  }

  // With its count of 8 bytes, an array of 3 n + 2 bytes leaves 2 letters over, and one of 3 n leaves 3.
  for (std::size_t i = 1; i < layout.size(); ++i)
  {
    const std::size_t rest = layout[i].first_item->back() * layout[i].bytes_per_item % 3;
    if (rest != 1)
      layout[i - 1].fillers.emplace_back(2, 0);
    if (rest == 0)
      layout[i - 1].fillers.emplace_back(3, 0);
  }
  return layout;
}

/// All of a piece but its data. Its length does not depend on the offsets.
void write_markup(const Piece &piece,
                  const std::vector<ArrayDescription> &arrays,
                  const std::vector<Appended> &layout,
                  std::ostream &stream)
{
  const auto place = [](const std::streamoff offset) {
    constexpr std::size_t most_digits = 20;
    const std::string digits = std::to_string(offset);
    return R"( format="appended" offset=")" + digits + '"' + std::string(most_digits - digits.size(), ' ');
  };
  stream << file_header("UnstructuredGrid") << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
         << piece.first_point.back() << "\" NumberOfCells=\"" << piece.first_cell.back() << "\">\n";
  write_grouped(arrays, "", stream, [&](const ArrayDescription &array) {
    const Appended &appended = layout[&array - arrays.data()];
    stream << "<DataArray " << attributes(array) << place(appended.offset) << '>';
    for (const auto &[size, offset] : appended.fillers)
      stream << R"(<DataArray Name="filler" type="UInt8")" << place(offset) << "/>";
    stream << "</DataArray>\n";
  });
  stream << "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";
}

void write_piece(const Piece &piece, const std::vector<ArrayDescription> &arrays, std::ostream &stream)
{
  std::vector<Appended> layout = lay_out(piece, arrays);
  write_markup(piece, arrays, layout, stream);
  const std::streampos start = stream.tellp();
  for (std::size_t i = arrays.size(); i-- > 0;)
  {
    Appended &appended = layout[i];
    for (auto filler = appended.fillers.rbegin(); filler != appended.fillers.rend(); ++filler)
    {
      filler->second = stream.tellp() - start;
      const auto add_zeros = [&](int, VtkArray &array) {
        for (std::size_t byte = 0; byte < filler->first; ++byte)
          array.add('\0');
      };
      append_array({0, 1}, filler->first, add_zeros, stream);
    }
    appended.offset = stream.tellp() - start;
    append_array(*appended.first_item, appended.bytes_per_item, arrays[i].add_patch, stream);
  }
  stream << "\n</AppendedData>\n</VTKFile>\n";
  stream.seekp(0);
  write_markup(piece, arrays, layout, stream);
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

void SolutionWriter::add_step(const Piece &piece,
                              std::vector<ArrayDescription> arrays,
                              const std::optional<double> time)
{
  if (time)
    times.erase(std::exchange(has_real_times, true) ? std::lower_bound(times.begin(), times.end(), *time)
                                                    : times.begin(),
                times.end());
  const int step = static_cast<int>(times.size());
  times.push_back(time.value_or(step));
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
    for (auto entry = steps_by_name.begin(); entry != steps_by_name.end();)
      entry = entry->second >= step ? steps_by_name.erase(entry) : std::next(entry);
    for (const std::string &name : pieces)
      steps_by_name[name] = step;
    steps_by_name[step_name(step) + ".pvtu"] = step;
    directory.write(step_name(step) + ".pvtu", [&](std::ostream &stream) { write_record(arrays, pieces, stream); });
    directory.write("solution.pvd", [&](std::ostream &stream) {
      stream << file_header("Collection") << "<Collection>\n" << std::setprecision(15);
      for (int earlier = 0; earlier <= step; ++earlier)
        stream << "<DataSet timestep=\"" << times[earlier] << "\" file=\"" << step_name(earlier) << ".pvtu\"/>\n";
      stream << "</Collection>\n</VTKFile>\n";
    });
  });
}
} // namespace adafac::internal
