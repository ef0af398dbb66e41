#pragma once

#include "formats/fields/deck_arrays.h"
#include "formats/fields/deck_tokens.h"

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Follows the keywords of an Eclipse deck that bear on the field, and refuses or warns of those that it cannot follow.
class DeckReader
{
public:
  /// `wanted` are the arrays that may make up the field.
  DeckReader(FieldFile &file, std::set<std::string> wanted)
    : file(file)
    , wanted(std::move(wanted))
  {}

  void read(std::string_view text);

  /// Of the size that the deck states, or else of `Coefficient/Cells`.
  DeckArrays &arrays();

  /// As DeckArrays::fill_from_top(), with a warning where the simulators disagree.
  void fill_from_top(const std::string &array);

  DeckLists lists;

  /// The first few, for suggestions.
  std::set<std::string> seen;

  bool states_its_size = false;

private:
  struct Source
  {
    DeckTokens tokens;
    std::string name;
  };
  using Record = std::vector<std::string>;

  /// What a line may be that starts with no keyword.
  enum class Between
  {
    nothing,
    numbers,
    anything
  };

  void read_file(std::string_view text, const std::string &name);

  /// Returns false for a keyword that is not followed.
  bool follow(const std::string &keyword, Source &source);
  Between pass_over(const std::string &keyword, Source &source);
  bool is_followed(const std::string &array) const;

  /// The rest of a keyword's line is a remark, unless it has the form of data: so many names, and then numbers.
  /// Returns whether it has.
  static bool keep_data_and_skip_remark(Source &source, std::size_t n_names);
  Record read_words(Source &source) const;

  /// Calls action(value, repeats) up to the slash. A default is not a number.
  template <typename Action>
  void for_each_value(const std::string &keyword, Source &source, const Action &action) const;

  /// With repeats written out, and defaults empty.
  Record read_record(Source &source) const;

  void read_size(const std::string &keyword, Source &source);
  void read_array(const std::string &keyword, Source &source);
  void read_list(const std::string &keyword, Source &source);

  /// From six items of a record. If they are all defaults, it is `otherwise`.
  DeckArrays::Box
  read_box(const Record &record, std::size_t first, const DeckArrays::Box &otherwise, const Source &source);

  void read_edits(const std::string &editor, Source &source);
  void apply_edit(const std::string &editor, const Record &record, const DeckArrays::Box &box, const Source &source);
  void note_unsupported_edit(const std::string &editor, const std::string &array, const Source &source);
  void include(Source &source);

  std::string place(const Source &source) const;
  [[noreturn]] void refuse(const Source &source, const std::string &reason) const;

  FieldFile &file;
  const std::set<std::string> wanted;
  std::optional<DeckArrays> by_cell;
  std::optional<DeckArrays::Box> input_box;
  std::map<std::string, std::string> path_aliases;

  /// The arrays that were given value by value, and those whose values are lost to an edit that is not applied.
  std::set<std::string> listed;
  std::set<std::string> spoilt;

  /// In the sections that make the grid.
  std::set<std::string> unknown;
  bool is_past_the_grid = false;

  std::string included_from;
  int n_included = 0;
  bool has_ended = false;
};
} // namespace adafac::internal
