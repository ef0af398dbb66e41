#include "output/records.h"

#include "base/text.h"
#include "base/text_file.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
std::string json(const std::string &text)
{
  // A message may quote a path in any code page.
  const bool is_utf8 = is_valid_utf8(text);
  std::string result = "\"";
  for (const char letter : text)
    if (const auto byte = static_cast<unsigned char>(letter);
        letter == '"' || letter == '\\' || byte < ' ' || (byte > '~' && !is_utf8))
      result += concatenate("\\u", std::hex, std::setfill('0'), std::setw(4), static_cast<int>(byte));
    else
      result += letter;
  return result + '"';
}

std::string json(const double value)
{
  return std::isfinite(value) ? format_number(value) : "null";
}

std::string json(const std::optional<double> &value)
{
  return json(value.value_or(NAN));
}

using Members = std::vector<std::pair<std::string, std::string>>;

std::string object(const Members &members, const std::string &separator = ", ")
{
  std::vector<std::string> pieces;
  for (const auto &[key, value] : members)
    pieces.push_back(json(key) + ": " + value);
  return "{" + join(pieces, separator) + "}";
}

std::string json(const std::map<std::string, double> &values)
{
  Members members;
  for (const auto &[key, value] : values)
    members.emplace_back(key, json(value));
  return object(members);
}

std::string json(const Summary::Mesh &mesh)
{
  return object({{"unknowns", std::to_string(mesh.unknowns)},
                 {"finest_level", std::to_string(mesh.finest_level)},
                 {"cycles", std::to_string(mesh.cycles)},
                 {"energy", json(mesh.energy)},
                 {"estimate", json(mesh.estimate)}});
}

template <typename Value>
std::string json_list(const std::vector<Value> &values, const std::string &separator = ", ")
{
  std::vector<std::string> pieces;
  pieces.reserve(values.size());
  for (const Value &value : values)
    pieces.push_back(json(value));
  return "[" + join(pieces, separator) + "]";
}
} // namespace

void write_history(const std::vector<HistoryRow> &rows, std::ostream &stream)
{
  stream << "cycle,unknowns,updates,residual,residual_max,seconds\n";
  for (const HistoryRow &row : rows)
    stream << row.cycle << ',' << row.unknowns << ',' << row.updates << ',' << format_number(row.residual) << ','
           << format_number(row.residual_max) << ',' << row.seconds << '\n';
}

void write_probe_history(const std::vector<HistoryRow> &rows, std::ostream &stream)
{
  stream << "cycle";
  for (std::size_t probe = 1; !rows.empty() && probe <= rows[0].probes.size(); ++probe)
    stream << ",probe_" << probe;
  for (const HistoryRow &row : rows)
  {
    stream << '\n' << row.cycle;
    for (const double value : row.probes)
      stream << ',' << format_number(value);
  }
  stream << '\n';
}

void write_summary(const Summary &summary, std::ostream &stream)
{
  Members members{{"format", "1"},
                  {"converged", summary.converged ? "true" : "false"},
                  {"status", json(summary.status)},
                  {"cycles", std::to_string(summary.cycles)},
                  {"residual", json(summary.residual)},
                  {"unknowns", std::to_string(summary.unknowns)},
                  {"verified_residual", json(summary.verified_residual)},
                  {"probes", json_list(summary.probes)},
                  {"flux", json(summary.flux)},
                  {"energy", json(summary.energy)}};
  if (!summary.errors.empty())
    members.emplace_back("errors", json(summary.errors));
  if (summary.time)
    members.emplace_back("time", json(*summary.time));
  if (!summary.cell_size.empty())
    members.emplace_back("cell_size", json_list(summary.cell_size));
  Members names;
  for (const auto &[id, name] : summary.boundary_names)
    names.emplace_back(id, json(name));
  if (!names.empty())
    members.emplace_back("boundary_names", object(names));
  if (summary.porosity)
  {
    const auto tensors = [](const auto &by_scheme) {
      Members all;
      for (const auto &[scheme, tensor] : by_scheme)
      {
        std::vector<std::string> rows(tensor.size());
        std::transform(tensor.begin(), tensor.end(), rows.begin(), [](const auto &row) { return json_list(row); });
        all.emplace_back(scheme, "[" + join(rows, ", ") + "]");
      }
      return object(all, ",\n               ");
    };
    Members tortuosity;
    for (const auto &[scheme, tensor] : summary.effective)
      tortuosity.emplace_back(scheme, json_list(summary.tortuosity.at(scheme)));
    members.insert(members.end(), {{"porosity", json(summary.porosity)},
                                   {"effective", tensors(summary.effective)},
                                   {"effective_error", tensors(summary.effective_error)},
                                   {"tortuosity", object(tortuosity)}});
  }
  Members postprocessors;
  for (const auto &[name, values] : summary.postprocessors)
    postprocessors.emplace_back(name, json(values));
  if (!postprocessors.empty())
    members.emplace_back("postprocessors", object(postprocessors));
  members.insert(members.end(), {{"seconds", json(summary.seconds)},
                                 {"ranks", std::to_string(summary.ranks)},
                                 {"threads", std::to_string(summary.threads)},
                                 {"kernel", json(summary.kernel)},
                                 {"peak_memory_bytes", std::to_string(summary.peak_memory_bytes)},
                                 {"fallback", summary.fallback.empty() ? "null" : json(summary.fallback)},
                                 {"method", json(summary.method)},
                                 {"smoother", summary.smoother.empty() ? "null" : json(summary.smoother)},
                                 {"per_cycle", json(summary.per_cycle)},
                                 {"replicated_vertices", std::to_string(summary.replicated_vertices)},
                                 {"meshes", json_list(summary.meshes, ",\n            ")},
                                 {"warnings", json_list(summary.warnings, ",\n              ")}});
  stream << object(members, ",\n ") << '\n';
}
} // namespace adafac::internal

std::string adafac::Summary::to_json() const
{
  std::ostringstream text;
  internal::write_summary(*this, text);
  return text.str();
}
