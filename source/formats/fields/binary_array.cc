// Arrays without compression: NumPy's .npy, raw data, and those in memory.

#include "base/text.h"
#include "formats/fields/field_file.h"
#include "formats/number_type.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <istream>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
namespace
{
double product_of(const std::vector<int> &cells)
{
  return std::accumulate(cells.begin(), cells.end(), 1., std::multiplies<>());
}

void stream_numbers(std::istream &stream, const NumberType &type, FieldHeader header, FieldFile &file, FieldSink &sink)
{
  constexpr std::size_t chunk = 16384;
  header.has_bytes = type.is_byte();
  file.begin(header, sink);
  std::vector<unsigned char> bytes(chunk * type.size);
  std::vector<double> values(chunk);
  for (auto left = static_cast<std::size_t>(product_of(header.cells)); left > 0;)
  {
    const std::size_t count = std::min(left, chunk);
    if (!stream.read(reinterpret_cast<char *>(bytes.data()), static_cast<std::streamsize>(count * type.size)))
      throw Error(file.name + " cannot be read to its end.");
    type.decode(bytes.data(), count, values.data());
    sink.add(values.data(), count);
    left -= count;
  }
}

/// The text after a key of the header, which is a Python dictionary.
std::string_view npy_entry(const std::string_view header, const std::string &key)
{
  const std::size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? "" : trim(header.substr(colon + 1));
}

/// Such as "<f8".
NumberType parse_number_type(const std::string_view text, const FieldFile &file)
{
  NumberType type{'?', 0};
  if (text.size() >= 3)
    type = {text[1], parse_cell_count(text.substr(2)),
            text[0] == '>' || (text[0] == '=' && NumberType::host_is_big_endian)};
  if (!type.is_known())
    throw Error(file.name + " holds values of the type " + quote(text.substr(0, 40)) +
                ". Allowed: booleans, integers and real numbers.");
  return type;
}

NumberType npy_type(const std::string_view header, const FieldFile &file)
{
  const std::string_view text = npy_entry(header, "descr");
  return parse_number_type(text.empty() ? text : text.substr(1, text.find(text[0], 1) - 1), file);
}

std::vector<int> npy_cells(const std::string_view header, const FieldFile &file)
{
  const std::string_view text = npy_entry(header, "shape");
  const std::string_view shape = text.empty() ? text : text.substr(1, text.find(')') - 1);
  std::vector<int> cells;
  for (std::string count : split(shape, ','))
    if (!count.empty())
      cells.insert(cells.begin(), parse_cell_count(count.back() == 'L' ? count.substr(0, count.size() - 1) : count));
  while (cells.size() > 3 && std::count(cells.begin(), cells.end(), 1) > 0)
    cells.erase(std::find(cells.begin(), cells.end(), 1));
  if (cells.empty() || cells.size() > 3 || std::count(cells.begin(), cells.end(), 0) > 0)
    throw Error(file.name + " has the shape " + quote(shape) + ". Allowed: [y, x] and [z, y, x], with no axis empty.");
  return cells;
}

void stream_array(CellArray array, const FieldHeader::Order order, const NumberType &type, FieldSink &sink)
{
  if (order == FieldHeader::Order::x_slowest)
  {
    std::reverse(array.cells.begin(), array.cells.end());
    std::reverse(array.strides.begin(), array.strides.end());
  }
  array.cells.resize(3, 1);
  array.strides.resize(3);
  std::vector<double> values(array.cells[0]);
  std::vector<unsigned char> bytes(values.size() * type.size);
  for (int z = 0; z < array.cells[2]; ++z)
    for (int y = 0; y < array.cells[1]; ++y)
    {
      const auto *row = static_cast<const unsigned char *>(array.first) + z * array.strides[2] + y * array.strides[1];
      if (array.strides[0] == type.size)
        std::copy_n(row, bytes.size(), bytes.data());
      else
        for (std::ptrdiff_t x = 0; x < array.cells[0]; ++x)
          std::copy_n(row + x * array.strides[0], type.size, &bytes[x * type.size]);
      type.decode(bytes.data(), values.size(), values.data());
      sink.add(values.data(), values.size());
    }
}

/// The order is that of raw_data_types().
std::vector<NumberType> raw_number_types()
{
  std::vector<NumberType> types{{'u', 1}, {'i', 1}};
  for (const bool big_endian : {false, true})
    for (const NumberType &type : {NumberType{'u', 2}, {'i', 2}, {'u', 4}, {'i', 4}, {'u', 8}, {'f', 4}, {'f', 8}})
      types.push_back({type.kind, type.size, big_endian});
  return types;
}
} // namespace

void read_npy(std::istream &stream, const std::size_t n_bytes, FieldFile &file, FieldSink &sink)
{
  // A magic word, two bytes of version, and the header's length in two bytes or from version 2 on in four.
  constexpr int before_length = 8;
  std::array<unsigned char, before_length + 4> start{};
  stream.read(reinterpret_cast<char *>(start.data()), start.size());
  const NumberType length_type{'u', start[6] == 1 ? 2 : 4};
  double length = 0;
  length_type.decode(&start[before_length], 1, &length);
  const double data_start = before_length + length_type.size + length;
  if (!stream || data_start > static_cast<double>(n_bytes))
    throw Error(file.name + " is cut short within its header.");
  std::string header(static_cast<std::size_t>(length), ' ');
  stream.seekg(before_length + length_type.size).read(header.data(), static_cast<std::streamsize>(header.size()));

  const NumberType type = npy_type(header, file);
  FieldHeader field{npy_cells(header, file)};
  if (const double promised = product_of(field.cells) * type.size, held = static_cast<double>(n_bytes) - data_start;
      promised != held)
    throw Error(concatenate(file.name, " promises ", format_cells(field.cells), " values in ", format_number(promised),
                            " bytes, but holds ", format_number(held), promised > held ? ". It is cut short." : "."));
  if (field.cells.size() == 1 && product_of(file.given_cells()) == field.cells[0])
    field.cells = file.cells;
  else if (npy_entry(header, "fortran_order").substr(0, 1) == "T")
    field.order = FieldHeader::Order::x_slowest;
  stream_numbers(stream, type, field, file, sink);
}

void read_arrays(FieldFile &file, FieldSink &sink)
{
  const CellArray &first = file.arrays[0];
  FieldHeader header{first.cells, static_cast<int>(file.arrays.size())};
  require(header.n_fields == 1 || header.n_fields == file.dim, "There are ", header.n_fields,
          " arrays. Allowed: 1, or ", file.dim, " for a diagonal tensor.");
  require((first.cells.size() == 2 || first.cells.size() == 3) &&
            *std::min_element(first.cells.begin(), first.cells.end()) > 0,
          "The array has ", format_cells(first.cells), " cells. Allowed: two or three axes, none of them empty.");
  for (const CellArray &array : file.arrays)
  {
    require(array.cells == first.cells, "The arrays differ in their cells: ", format_cells(first.cells), " and ",
            format_cells(array.cells), ".");
    require(array.first != nullptr && array.strides.size() == array.cells.size(),
            "A CellArray needs its first value, and a stride for each axis.");
  }

  header.has_bytes = header.n_fields == 1 && parse_number_type(first.type, file).is_byte();
  if (std::abs(first.strides.back()) < std::abs(first.strides.front()))
    header.order = FieldHeader::Order::x_slowest;
  file.begin(header, sink);
  for (const CellArray &array : file.arrays)
    stream_array(array, header.order, parse_number_type(array.type, file), sink);
}

std::vector<std::string> raw_data_types()
{
  std::vector<std::string> names;
  for (const NumberType &type : raw_number_types())
    names.push_back(concatenate(type.kind == 'f'   ? "float"
                                : type.kind == 'i' ? "int"
                                                   : "uint",
                                8 * type.size, type.is_big_endian ? "be" : ""));
  return names;
}

void read_raw(std::istream &stream, const std::size_t n_bytes, FieldFile &file, FieldSink &sink)
{
  const double per_cell = static_cast<double>(n_bytes) / product_of(file.given_cells());
  NumberType type{'u', static_cast<int>(std::min(per_cell, 100.))};
  if (!file.data_type.empty())
    type = raw_number_types()[choose(file.data_type, raw_data_types(), "Coefficient/Data type cannot be")];
  if (!type.is_known() || type.size != per_cell)
    throw Error(concatenate(file.name, " has ", n_bytes, " bytes, which is ", per_cell, " for each of the ",
                            format_cells(file.cells), " cells of Coefficient/Cells. Allowed: ",
                            file.data_type.empty() ? "1, 2, 4 or 8" : concatenate(type.size, " for ", file.data_type),
                            ", with no header."));
  if (file.data_type.empty() && type.size >= 4 && !file.has_labels)
    file.warn(concatenate(file.name, " is read as uint", 8 * type.size,
                          ". If it holds real numbers, set Coefficient/Data type."));
  stream_numbers(stream, type, {file.cells}, file, sink);
}
} // namespace adafac::internal
