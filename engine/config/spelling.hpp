#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/config/syntax.hpp"

// Guesses at what was meant by a name that the table lacks.
namespace rondo::engine::config {

// A full path. Of equally near names, one in the same section wins.
std::string nearest_key(std::string_view path);

// The known section that `path` is a slip for, or stands in the wrong place for.
std::optional<std::string> section_meant_by(std::string_view path);

// `entry`, or one within it, if its name or its value looks as if it turns sealing on.
const Entry* find_sealing_request(const Entry& entry);

// `refusal`, naming the unknown key or section that stands nearest to it, if `remarks` has one.
Diagnostic with_misspelling(Diagnostic refusal, const std::vector<Diagnostic>& remarks);

}  // namespace rondo::engine::config
