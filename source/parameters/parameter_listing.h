#pragma once

#include <adafac/parameters.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// An entry that a ParameterHandler has declared.
struct ListedEntry
{
  std::vector<std::string> sections;
  std::string key;
  std::string value;
  std::string description;

  /// What the value may be, in words.
  std::string allowed;

  /// The description of deal.II's pattern.
  std::string pattern;

  std::string name() const;
  bool is_input_path() const { return pattern.rfind("[FileName (Type: input)", 0) == 0; }
  bool is_path() const { return pattern.rfind("[FileName", 0) == 0 || pattern.rfind("[DirectoryName", 0) == 0; }
};

/// Starts the part of an entry's documentation that says what is allowed.
inline const std::string allowed_marker = " Allowed: ";

/// All entries in the order of their declarations. ParameterHandler itself offers no way to walk them.
std::vector<ListedEntry> list_entries(const dealii::ParameterHandler &handler);

/// A name as it was declared, from the form in which ParameterHandler writes it to XML and JSON.
std::string demangle(const std::string &name);

/// The words of a pattern that selects among words.
std::vector<std::string> choices_of(const std::string &pattern);

/// A value in the spelling that deal.II's pattern takes: letter case, "yes", "1e3" for an integer and "1D-3".
std::string in_strict_spelling(const std::string &value, const std::string &pattern);

std::string without_quotes(const std::string &path);

/// Keeps a handler inside subsections for as long as it lives.
class InSections
{
public:
  InSections(dealii::ParameterHandler &handler, const std::vector<std::string> &sections);
  InSections(const InSections &) = delete;
  InSections &operator=(const InSections &) = delete;
  ~InSections();

private:
  dealii::ParameterHandler &handler;
  const std::size_t depth;
};

/// Sets an entry, relative to the handler's current subsection. Throws an Error that starts with `place`.
void set_entry(dealii::ParameterHandler &handler,
               const ListedEntry &entry,
               const std::string &value,
               const std::string &place);

/// The message for a value that an entry does not take.
std::string refusal_of(const ListedEntry &entry, const std::string &value);
} // namespace adafac::internal
