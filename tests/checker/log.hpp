#pragma once

#include <compare>
#include <cstdint>
#include <deque>
#include <iosfwd>
#include <string>
#include <variant>
#include <vector>

// What one run of one node saw. The checker knows nothing else, and uses none of the protocol's
// code, so that a mistake cannot be made in both at once.
namespace rondo::checker {

struct RingName {
  std::uint64_t seq = 0;
  std::uint64_t maker = 0;  // Whatever else tells two rings apart.

  auto operator<=>(const RingName&) const = default;
};

struct Sent {
  std::uint64_t message;  // Unique, and a function of the content.
  bool safe;
};

struct Delivered {
  std::uint64_t message;
};

struct Installed {
  bool transitional;
  RingName ring;                       // Of a transitional: the ring that follows.
  std::vector<std::uint32_t> members;  // Ascending.
  std::uint64_t features = 0;          // As bits.
};

using Entry = std::variant<Sent, Delivered, Installed>;

struct Log {
  std::uint32_t node = 0;
  bool alive = true;
  std::vector<Entry> entries;
  std::uint64_t features = 0;  // That this run has.
};

// A node's logs come in the order of its runs.
using Logs = std::deque<Log>;

// A line of a trace or of a log file.
std::string to_text(const Entry& entry);

// Appends the logs in a file of such lines. Each starts with "node N" and may end with "crashed".
void read_logs(std::istream& in, Logs& logs);

}  // namespace rondo::checker
