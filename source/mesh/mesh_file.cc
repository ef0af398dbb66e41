#include "mesh/mesh_file.h"

#include "base/parallel.h"
#include "base/quiet_errors.h"
#include "base/text.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <deal.II/grid/grid_in.h>

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <map>

namespace adafac::internal
{
namespace
{
const std::string how_to_recombine =
  "adafac needs quadrilaterals in 2D and hexahedra in 3D. In Gmsh, set 'Mesh.RecombineAll = 1;' and "
  "'Mesh.SubdivisionAlgorithm = 1;' for quadrilaterals, or "
  "'Mesh.SubdivisionAlgorithm = 2;' for hexahedra, and mesh again.";

/// Format 4 groups nodes and elements in blocks; format 2 does not.
bool gmsh_has_blocks(const std::string &text)
{
  const std::size_t format = text.find("$MeshFormat");
  return format != std::string::npos && trim(text.substr(format + 11, 8)).substr(0, 1) == "4";
}

/// The element types of a Gmsh file in format 2 or 4, as far as it can be followed.
std::map<long, long> gmsh_element_counts(const std::string &text)
{
  std::map<long, long> counts;
  const std::size_t elements = text.find("$Elements");
  if (elements == std::string::npos)
    return counts;
  const bool in_blocks = gmsh_has_blocks(text);

  long rest_of_block = 0;
  const std::string_view section = std::string_view(text).substr(elements, text.find("$EndElements") - elements);
  for_each_line(section, [&](const std::string_view line, const std::size_t number) {
    std::array<long, 4> fields{};
    std::istringstream stream{std::string(line)};
    if (number <= 2 || rest_of_block-- > 0 || !(stream >> fields[0] >> fields[1] >> fields[2] >> fields[3]))
      return;
    rest_of_block = in_blocks ? fields[3] : 0;
    ++counts[fields[in_blocks ? 2 : 1]];
  });
  return counts;
}

/// Whether the nodes of a Gmsh file have one z. In 2D, GridIn would drop it and solve on the projection.
bool gmsh_nodes_are_level(const std::string &text)
{
  const std::size_t nodes = std::min(text.find("$Nodes"), text.size());
  const bool in_blocks = gmsh_has_blocks(text);
  std::vector<double> heights;
  double size = 0;
  for_each_line(std::string_view(text).substr(nodes, text.find("$EndNodes") - nodes),
                [&](const std::string_view line, std::size_t) {
                  const std::vector<std::string> fields = words(line);
                  if (fields.size() != (in_blocks ? 3 : 4))
                    return;
                  heights.push_back(parse_number(fields.back()).value_or(0.));
                  size = std::max(size, std::abs(parse_number(fields[fields.size() - 3]).value_or(0.)));
                });
  return std::all_of(heights.begin(), heights.end(),
                     [&](const double z) { return std::abs(z - heights[0]) <= 1e-9 * size; });
}

void check_gmsh_elements(const std::string &text, const int dim, const std::string &place)
{
  const std::map<long, long> counts = gmsh_element_counts(text);
  for (const auto &[type, count] : counts)
    if (type == 2 || type == 4 || type == 6 || type == 7)
      throw Error(place + " has triangles, tetrahedra, prisms or pyramids. " + how_to_recombine);
    else if (type > 7 && type != 15)
      throw Error(place + " has elements of higher order. Mesh again with 'Mesh.ElementOrder = 1;'.");
  if (!counts.empty() && (counts.count(5) > 0) != (dim == 3))
    throw Error(concatenate(place, " has ", dim == 3 ? "no " : "", "hexahedra, but Dimension is ", dim, "."));
  if (dim == 2 && !gmsh_nodes_are_level(text))
    throw Error(place + " does not lie in a plane of constant z, as a 2D mesh must.");
}

/// In release mode GridIn trusts its input and may crash or spin on a damaged file, so a child process tries it first.
bool survives(const std::function<void()> &work, const unsigned int seconds)
{
  const pid_t child = fork();
  if (child == 0)
  {
    for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGALRM})
      std::signal(number, SIG_DFL);
    close(STDERR_FILENO);
    alarm(seconds);
    try
    {
      work();
    }
    catch (const std::exception &)
    {
      _exit(0); // The parent meets the same exception and reports it.
    }
    _exit(0);
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
    ;
  return status == 0;
}
} // namespace

template <int dim>
void read_mesh_file(const std::string &path, dealii::Triangulation<dim> &mesh)
{
  const std::string place = "Domain/File " + quote(path);
  const std::vector<std::string> extensions{".msh", ".inp", ".ucd", ".vtk", ".unv"};
  const std::string text = read_text_file(path, "Domain/File") + "\n";
  const std::string &extension = extensions[choose(std::filesystem::path(path).extension().string(), extensions,
                                                   place + " has the unknown extension")];
  if (extension == ".msh")
    check_gmsh_elements(text, dim, place);

  const auto read = [&] {
    using Format = typename dealii::GridIn<dim>::Format;
    const QuietErrors quiet;
    std::istringstream stream(text);
    dealii::GridIn<dim> reader(mesh);
    // Abaqus and UCD share an extension; only the former has keywords, which start with a star.
    if (extension == ".inp" && trim(text).substr(0, 1) == "*")
      reader.read_abaqus(stream);
    else
      reader.read(stream, extension == ".inp" ? Format::ucd : dealii::GridIn<dim>::parse_format(extension.substr(1)));
  };
  if (!survives(read, 10 + text.size() / 200000))
    throw Error(place + " is damaged: deal.II's reader fails on it. Export it again, as ASCII.");
  try
  {
    read();
  }
  catch (const std::exception &exception)
  {
    throw Error(concatenate(place, " is not a valid ", dim,
                            "D mesh; it may be cut short or have inverted cells. deal.II says: ", describe(exception)));
  }
  if (mesh.n_cells() == 0 || !mesh.all_reference_cells_are_hyper_cube())
    throw Error(place + " has no cells, or triangles or tetrahedra. " + how_to_recombine);
}

template void read_mesh_file(const std::string &, dealii::Triangulation<2> &);
template void read_mesh_file(const std::string &, dealii::Triangulation<3> &);
} // namespace adafac::internal
