#pragma once

#include <string>

namespace adafac::internal
{
/// What a keyword of an Eclipse deck means for the field.
enum class DeckKeyword
{
  unknown,

  /// It cannot change the field, and has no data or only numbers.
  harmless,

  /// The same with one record, or with records up to an empty one. Those may start with a word that is no keyword.
  harmless_record,
  harmless_records,

  /// It changes connections or permeabilities in ways that a value per cell cannot hold.
  connection,

  /// It holds or shapes the grid in ways that cannot be read.
  foreign_grid,

  /// It takes cells out by their pore volume.
  pore_volume,

  section_after_the_grid
};

/// For the keywords that DeckReader does not follow itself.
DeckKeyword classify_deck_keyword(const std::string &keyword);
} // namespace adafac::internal
