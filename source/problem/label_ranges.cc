#include "problem/label_ranges.h"

#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <string_view>

namespace adafac::internal
{
namespace
{
constexpr std::size_t most_listed = 20;

void note_label(const double value, std::set<double> &labels)
{
  if (labels.size() <= most_listed || value < *labels.rbegin())
    labels.insert(value);
  if (labels.size() > most_listed + 1)
    labels.erase(std::prev(labels.end()));
}

std::string list_labels(const std::set<double> &labels)
{
  std::vector<std::string> pieces;
  pieces.reserve(labels.size());
  for (const double label : labels)
    pieces.push_back(pieces.size() < most_listed ? format_number(label) : "and more");
  return join(pieces, ", ");
}
} // namespace

LabelRanges::LabelRanges(const std::string &text, const int dim)
{
  const std::string parameter = "Coefficient/Materials: ";
  for (const std::string &entry : split(text, ';'))
  {
    if (entry.empty())
      continue;
    const std::size_t colon = entry.find(':');
    const std::string_view labels = std::string_view(entry).substr(0, colon);
    const std::size_t dots = labels.find("..");
    const double low = parse_number(trim(labels.substr(0, dots))).value_or(NAN);
    const double high =
      dots == std::string_view::npos ? low : parse_number(trim(labels.substr(dots + 2))).value_or(NAN);
    require(colon != std::string::npos && low <= high, parameter, quote(entry),
            " is not of the form 'label: value' or 'low..high: value'.");
    for (const auto &[other_low, other_high] : ranges)
      require(high < other_low || low > other_high, parameter, quote(entry), " overlaps an earlier entry.");
    ranges.emplace_back(low, high);
    is_met.push_back(false);

    const std::vector<std::string> pieces = split(entry.substr(colon + 1), ',');
    require(pieces.size() == 1 || static_cast<int>(pieces.size()) == dim, parameter, quote(entry), " has ",
            pieces.size(), " components. Allowed: 1, or ", dim, " for a diagonal tensor.");
    is_anisotropic = is_anisotropic || pieces.size() > 1;
    eps.emplace_back();
    for (int axis = 0; axis < dim; ++axis)
    {
      const double value = eps.back()[axis] = parse_number(pieces[axis % pieces.size()]).value_or(NAN);
      require(value >= 0. && std::isfinite(value), parameter, "in ", quote(entry),
              ", the coefficient must be a positive, finite number, or 0.");
    }
  }
}

int LabelRanges::find(const double value)
{
  if (!(value >= 0. && value < n_tabulated) || static_cast<int>(value) != value)
    return search(value);
  int &known = tabulated[static_cast<int>(value)];
  return known != not_seen ? known : known = search(value);
}

int LabelRanges::search(const double value)
{
  note_label(value, found);
  for (std::size_t entry = 0; entry < ranges.size(); ++entry)
    if (value >= ranges[entry].first && value <= ranges[entry].second)
    {
      is_met[entry] = true;
      return static_cast<int>(entry);
    }
  note_label(value, missing);
  return -1;
}

std::optional<std::string> LabelRanges::lone_entry(const std::string &file) const
{
  if (ranges.size() < 2 || std::count(is_met.begin(), is_met.end(), true) != 1)
    return std::nullopt;
  return "All cells fall into one entry of Coefficient/Materials, so the sample is uniform. The labels in " + file +
         " are " + list_labels(found) + ".";
}

void LabelRanges::refuse_missing(const std::string &file) const
{
  require(missing.empty(), "Coefficient/Materials has no entry for ", list_labels(missing), ". The labels in ", file,
          " are ", list_labels(found), ".");
}
} // namespace adafac::internal
