#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/config/keys.hpp"
#include "srp/time.hpp"

namespace rondo::engine::config {

// Stores `text` in `slot`, or appends it if that is a list. False if the key takes no such value.
bool read_value(const Key& key, const Slot& slot, std::string_view text);
// One text for each line that the key would have in a file; none if it is unset.
std::vector<std::string> show_values(const Key& key, const Slot& slot);
// What the key takes, such as "a whole number from 1 to 65535".
std::string describe_form(const Key& key, const Slot& slot);
// Whether the key may stand more than once.
bool repeats(const Slot& slot);

// Trimmed and in lower case. Only free text can hold a '#', so here a comment needs no blank first.
std::string uncommented(std::string_view text);
std::optional<std::uint64_t> parse_number(std::string_view text);
// In milliseconds, with no more decimals than it needs.
std::string show_time(Duration time);

}  // namespace rondo::engine::config
