#pragma once

#include "solver/monitor.h"

#include <adafac/summary.h>

#include <vector>

namespace adafac::internal
{
void write_history(const std::vector<HistoryRow> &rows, std::ostream &stream);

void write_probe_history(const std::vector<HistoryRow> &rows, std::ostream &stream);

/// JSON, with null for what is not finite.
void write_summary(const Summary &summary, std::ostream &stream);
} // namespace adafac::internal
