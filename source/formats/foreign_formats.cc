#include "formats/foreign_formats.h"

#include "base/text.h"

#include <algorithm>
#include <filesystem>
#include <vector>

namespace adafac::internal
{
namespace
{
using namespace std::string_view_literals;

struct ForeignFormat
{
  /// A file is of this format if it has one of the extensions, or starts with `magic` and has `marker` soon after.
  std::string_view extensions;
  std::string_view magic;
  std::string_view marker;

  std::string name;
  std::string advice;
};

void refuse_if_listed(const std::vector<ForeignFormat> &formats,
                      const std::string_view start,
                      const std::string &path,
                      const std::string &origin)
{
  for (const ForeignFormat &format : formats)
  {
    const std::vector<std::string> extensions = words(format.extensions);
    const bool has_extension = std::count(extensions.begin(), extensions.end(), extension_of(path)) > 0;
    const bool has_contents = !format.magic.empty() && start.substr(0, format.magic.size()) == format.magic &&
                              start.find(format.marker) != std::string_view::npos;
    require(!has_extension && !has_contents, origin, " is ", format.name, ", which adafac does not read. ",
            format.advice);
  }
}

std::string save_as_npy(const std::string &array)
{
  return "Convert it in Python with numpy.save('field.npy', " + array +
         "), and give the size of a voxel as Domain/Cell size.";
}

constexpr std::string_view hdf5_magic = "\x89HDF\r\n\x1a\n";
} // namespace

std::string extension_of(const std::string &path)
{
  const std::filesystem::path name(fold(path));
  return (name.extension() == ".gz" ? name.stem() : name).extension().string();
}

void refuse_foreign_field(const std::string_view start, const std::string &path, const std::string &origin)
{
  static const std::string by_itk = save_as_npy("SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(FILE))");
  static const std::string by_vtk = save_as_npy("pyvista.read(FILE)[NAME].reshape(nz, ny, nx)");
  static const std::string by_pillow = "Convert it in Python with PIL.Image.open(FILE).save('field.tif').";
  static const std::string by_fiji = "Open it in Fiji, and save it as TIFF.";
  static const std::vector<ForeignFormat> formats{
    {".mat", "MATLAB ", "MAT-file", "a MATLAB file", save_as_npy("scipy.io.loadmat(FILE)[NAME].T")},
    {".nc", "CDF\1", "", "a netCDF file", save_as_npy("numpy.array(netCDF4.Dataset(FILE)[NAME])")},
    {"", hdf5_magic, "", "an HDF5 file", save_as_npy("h5py.File(FILE)[NAME][...]")},
    {".nhdr", "NRRD00", "", "an NRRD file", by_itk},
    {".mha .mhd", "ObjectType", "NDims", "a MetaImage file", by_itk},
    {".nii", "", "", "a NIfTI file", by_itk},
    {".vti", "<", "ImageData", "a VTK XML image (VTI)", by_vtk},
    {"", "<", "<VTKFile", "a VTK XML file", by_vtk},
    {"", "# vtk DataFile", "", "a legacy VTK file", by_vtk},
    {"", "\x89PNG", "", "a PNG picture", by_pillow},
    {"", "\xFF\xD8\xFF", "", "a JPEG picture", by_pillow},
    {".bmp", "", "", "a BMP picture", by_pillow},
    {".gif", "GIF8", "", "a GIF picture", by_fiji},
    {".pbm .pgm", "", "", "a Netpbm picture", by_pillow},
    {".dcm .dicom", "", "", "a DICOM file", by_fiji},
    {".mrc", "", "", "an MRC file", by_fiji},
    {"", "# AmiraMesh", "", "an Amira file", by_fiji},
    {"", "# Avizo", "", "an Avizo file", by_fiji},
    {"", "PK\3\4", ".npy", "an .npz archive", save_as_npy("numpy.load(FILE)[NAME]")},
    {"", "PK\3\4", "", "a zip archive, such as .xlsx", "Unpack it, or save the sheet as CSV."},
    {".egrid .init", "\0\0\0\x10"sv, "FILEHEAD", "a binary Eclipse file", "Export the grid and its arrays as GRDECL."}};
  refuse_if_listed(formats, start, path, origin);
}

void refuse_foreign_mesh(const std::string_view start, const std::string &path, const std::string &origin)
{
  static const std::string by_meshio = "Convert it with 'meshio convert FILE mesh.vtk', which keeps the materials if "
                                       "their cell array is named MaterialID.";
  static const std::string by_gmsh = "Convert it with 'gmsh FILE -save -o mesh.msh'.";
  static const std::vector<ForeignFormat> formats{
    {".med .rmed", "", "", "a MED file", "Export it from Salome as .unv, or use 'gmsh FILE -save -o mesh.msh'."},
    {".e .exo .ex2 .exii", "CDF", "num_nodes", "an Exodus file", "Export it from Cubit for Abaqus. " + by_meshio},
    {".cgns", "", "", "a CGNS file", by_gmsh},
    {".xdmf .xmf", "<", "<Xdmf", "an XDMF file", by_meshio},
    {"", hdf5_magic, "", "an HDF5 file, such as MED or Exodus", by_meshio},
    {".vtu .pvtu", "<", "<VTKFile", "a VTK XML file (VTU)", by_meshio},
    {"", "MFEM ", "", "an MFEM mesh", "Write it with MFEM's Mesh::PrintVTK."},
    {"", "MeshVersionFormatted", "", "a Medit mesh", by_gmsh},
    {".bdf .nas", "", "", "a Nastran file", by_gmsh},
    {".stl .step .stp .iges .igs .brep", "", "", "a geometry without cells", "Mesh it with Gmsh."}};
  refuse_if_listed(formats, start, path, origin);
}
} // namespace adafac::internal
