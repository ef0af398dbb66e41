#pragma once

#include <string>
#include <string_view>

namespace adafac::internal
{
/// Throws an Error that names the format and a way to convert it, if a file's first bytes or its extension show one
/// that no reader here takes. `origin` names the file in the message.
void refuse_foreign_field(std::string_view start, const std::string &path, const std::string &origin);
void refuse_foreign_mesh(std::string_view start, const std::string &path, const std::string &origin);

/// In lower case and with its point. That of a gzipped file is the one before ".gz".
std::string extension_of(const std::string &path);
} // namespace adafac::internal
