#pragma once

#include "formats/meshes/mesh_scanner.h"

#include <list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// The lines of an Abaqus file and of those that it includes: keywords that start with a star, each with its data.
class AbaqusLines
{
public:
  AbaqusLines(std::string_view text, MeshDescription &mesh);

  /// Its name and the names of its options are folded.
  struct Keyword
  {
    bool has(const std::string &option) const { return options.count(option) > 0; }
    std::string operator[](const std::string &option) const { return has(option) ? options.at(option) : ""; }

    std::string name;
    std::map<std::string, std::string> options;
  };

  /// Passes over the data that are left of the last one. Nothing at the end of the file.
  std::optional<Keyword> next_keyword();

  bool at_data();

  /// A line of data, without the empty item after a last comma. `continues` says whether there was one.
  std::vector<std::string> read_items();
  bool continues = false;

  /// For numbers and messages, which name the present file and line.
  const MeshScanner &scanner() const { return files.back().in; }
  [[noreturn]] void refuse(const std::string &reason) const { scanner().refuse(reason); }

private:
  struct File
  {
    File(std::string contents, MeshDescription &mesh, const std::string &origin)
      : text(std::move(contents))
      , in(text, mesh, origin)
    {}

    const std::string text;
    MeshScanner in;
  };

  /// Goes to the next line that is neither a comment nor an *INCLUDE. Returns false if there is none.
  bool find_line();
  Keyword read_keyword();
  void include(const std::string &name);

  MeshDescription &mesh;
  std::list<File> files;
  int n_included = 0;
};
} // namespace adafac::internal
