#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
// These write a handler's entries. Input paths become absolute, so that the result can be stored anywhere.

/// Unlike ParameterHandler's own output, this escapes a hash sign in a value, and keeps and blanks at the ends of a
/// path.
void write_prm(const dealii::ParameterHandler &handler, std::ostream &stream);

void write_json(dealii::ParameterHandler &handler, std::ostream &stream);

/// doc/parameters.md
void write_parameter_manual(const dealii::ParameterHandler &handler, std::ostream &stream);
} // namespace adafac::internal
