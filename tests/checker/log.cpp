#include "tests/checker/log.hpp"

#include <sstream>
#include <stdexcept>

#include <fmt/ranges.h>

namespace rondo::checker {

std::string to_text(const Entry& entry) {
  if (const auto* sent = std::get_if<Sent>(&entry)) {
    return fmt::format("sent {:x} {}", sent->message, sent->safe ? "safe" : "agreed");
  }
  if (const auto* delivered = std::get_if<Delivered>(&entry)) {
    return fmt::format("delivered {:x}", delivered->message);
  }
  const auto& installed = std::get<Installed>(entry);
  return fmt::format("{} {} {:x} members {}", installed.transitional ? "transitional" : "regular",
                     installed.ring.seq, installed.ring.maker, fmt::join(installed.members, " "));
}

void read_logs(std::istream& in, Logs& logs) {
  for (std::string line; std::getline(in, line);) {
    std::istringstream words{line};
    std::string what;
    std::string word;
    std::uint64_t message = 0;
    words >> what;
    if (what == "node") {
      words >> logs.emplace_back().node;
    } else if (logs.empty()) {
      words.setstate(std::ios::failbit);
    } else if (what == "crashed") {
      logs.back().alive = false;
    } else if (what == "sent") {
      words >> std::hex >> message >> word;
      logs.back().entries.emplace_back(Sent{message, word == "safe"});
    } else if (what == "delivered") {
      words >> std::hex >> message;
      logs.back().entries.emplace_back(Delivered{message});
    } else {
      Installed installed{what == "transitional", {}, {}};
      words >> installed.ring.seq >> std::hex >> installed.ring.maker >> std::dec >> word;
      for (std::uint32_t node = 0; !words.eof() && words >> node;)
        installed.members.push_back(node);
      logs.back().entries.emplace_back(std::move(installed));
    }
    if (words.fail()) throw std::runtime_error("not a line of a log: " + line);
  }
}

}  // namespace rondo::checker
