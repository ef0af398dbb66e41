#pragma once

#include "formats/meshes/mesh_description.h"
#include "formats/number_type.h"

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace adafac::internal
{
/// Takes a mesh file apart from front to back. Whatever is missing or malformed throws an Error.
class MeshScanner
{
public:
  /// Messages start with `origin`, or else with that of the mesh.
  MeshScanner(const std::string_view bytes, MeshDescription &mesh, const std::string &origin = "")
    : whole(bytes)
    , rest(bytes)
    , mesh(mesh)
    , origin(origin.empty() ? mesh.origin : origin)
  {}

  static constexpr double largest_coordinate = 1e50;

  bool at_end();
  std::string_view word();
  std::string_view peek();

  /// The rest of the present line, without its end.
  std::string_view line();
  std::string_view peek_in_line() const;

  /// Goes on after the next line that starts with a word.
  void skip_past(std::string_view marker);

  /// These read a word, or that type if `is_binary`.
  double number(const NumberType &type = {'f', 8});
  std::int64_t integer(const NumberType &type = {'i', 4});

  /// A count of things that follow, which the rest of the file must have room for.
  std::size_t count(const NumberType &type = {'i', 4});

  /// For a word from line().
  double to_number(std::string_view text) const;
  std::int64_t to_integer(std::string_view text) const;

  std::int64_t whole_number(double value) const;

  /// A group's number without its sign, which Gmsh uses for the direction.
  unsigned int to_id(std::int64_t value) const;

  void add_node(MeshDescription::NodeLabel label, const std::array<double, 3> &point);
  std::array<double, 3> point(const NumberType &type = {'f', 8});

  [[noreturn]] void refuse(const std::string &reason) const;

  bool is_binary = false;

private:
  const std::string_view whole;
  std::string_view rest;
  MeshDescription &mesh;
  const std::string origin;
};
} // namespace adafac::internal
