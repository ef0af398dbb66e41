#pragma once

#include <adafac/cell_array.h>

#include <cmath>
#include <functional>
#include <iosfwd>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The readers of values on a regular grid. Each passes them on as it goes, or throws an Error that names the file.
namespace adafac::internal
{
/// Stands for a cell that the file itself takes out, whatever the labels mean.
constexpr double inactive_value = std::numeric_limits<double>::lowest();

struct FieldHeader
{
  enum class Order
  {
    x_fastest,
    x_slowest,
    rows_from_top
  };

  /// Along x, y and maybe z.
  std::vector<int> cells;

  /// Whole fields follow one another.
  int n_fields = 1;
  Order order = Order::x_fastest;

  /// Whether all values are whole numbers from 0 to 255.
  bool has_bytes = false;

  /// By axis, one width for all cells or one for each. These two are empty if the file does not say.
  std::vector<std::vector<double>> widths = {};
  std::vector<double> origin = {};

  /// For the log, such as "the DX, DY and DZ".
  std::string widths_source = {};

  /// Those of the file's axes that the problem has, if `cells` are not the file's own but a sample of them.
  std::vector<int> axes = {};
};

class FieldSink
{
public:
  virtual ~FieldSink() = default;

  /// With as many axes as the problem has.
  virtual void begin(const FieldHeader &header) = 0;
  virtual void add(const double *values, std::size_t count) = 0;
};

/// What the parameters say of a file of cell values, and what a reader has to say about it.
struct FieldFile
{
  static constexpr const char *what_is_allowed =
    ", but the coefficient must be positive and finite, or 0 for an inactive cell.";
  bool allows(const double value) const { return std::isfinite(value) && (value >= 0. || has_labels); }

  /// Keeps each warning once.
  void warn(const std::string &warning);

  /// `Coefficient/Cells`, or an Error if that is empty.
  const std::vector<int> &given_cells() const;

  /// The product of the counts. Throws an Error if so many cells of this size do not fit the memory.
  std::size_t count_cells(const std::vector<int> &counts, double bytes_per_cell) const;

  /// Those of a file's axes that the problem has: all, or two of a section.
  std::vector<int> kept_axes(const std::vector<int> &counts) const;

  /// Fits a header to the problem's dimension, compares it with `cells`, and starts the sink.
  void begin(FieldHeader header, FieldSink &sink) const;

  std::string name;
  int dim = 2;

  /// These may be empty.
  std::vector<int> cells = {};
  std::vector<std::string> keywords = {};
  std::string data_type = {};

  /// Returns the text of a file that this one includes, or throws an Error.
  std::function<std::string(const std::string &path)> load = {};

  /// Whether `Coefficient/Materials` maps the values.
  bool has_labels = false;

  /// Whether the file gives the mesh, and also the size of its cells.
  bool gives_mesh = false;
  bool gives_widths = false;

  double available_bytes = 1e9;
  std::vector<std::string> warnings = {};

  /// `Coefficient/Channel`.
  std::optional<int> channel = {};

  /// `Domain/Subdivisions`, on which a corner-point deck is sampled. Its reader then has a remark for the log.
  std::vector<int> subdivisions = {};
  std::string remark = {};

  /// If there are any, they stand in for the file.
  std::vector<CellArray> arrays = {};
};

/// Opens the file and finds its format by its contents, or for raw data by its name. A folder holds TIFF slices.
void read_field(FieldFile &file, FieldSink &sink);

/// The same for any text format.
void read_text_field(std::string_view text, FieldFile &file, FieldSink &sink);

/// The choices for `Coefficient/Data type`, without auto.
std::vector<std::string> raw_data_types();

void read_npy(std::istream &stream, std::size_t n_bytes, FieldFile &file, FieldSink &sink);
void read_raw(std::istream &stream, std::size_t n_bytes, FieldFile &file, FieldSink &sink);
void read_arrays(FieldFile &file, FieldSink &sink);
void read_tiff(FieldFile &file, FieldSink &sink);

bool is_deck(std::string_view text);
bool is_esri_grid(std::string_view text);
bool is_gslib(std::string_view text);
void read_deck(std::string_view text, FieldFile &file, FieldSink &sink);
void read_esri_grid(std::string_view text, FieldFile &file, FieldSink &sink);
void read_gslib(std::string_view text, FieldFile &file, FieldSink &sink);

/// All numbers, row by row, after any title and header rows.
void read_table(std::string_view text, FieldFile &file, FieldSink &sink);

/// Such as "60 x 220 x 85".
std::string format_cells(const std::vector<int> &cells, const char *separator = " x ");

/// A number of cells along an axis, or 0 if the text is none.
int parse_cell_count(std::string_view text);
} // namespace adafac::internal
