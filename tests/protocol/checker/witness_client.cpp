// A client that keeps a group busy and prints what it sends and sees, in the checker's words. It
// stops sending at a message "quiet" and ends at "end". Its "sent" means handed to the daemon.
#include <optional>
#include <utility>

#include <fmt/core.h>
#include <rondo/session.hpp>
#include <unistd.h>

#include "engine/seal/crc32c.hpp"
#include "tests/protocol/checker/log.hpp"

namespace rondo::checker {
namespace {

constexpr std::string_view group = "witnessed";
constexpr std::uint32_t in_flight_max = 32;

void print(const Entry& entry) { fmt::print("{}\n", to_text(entry)); }

std::uint64_t name_of(Bytes payload) {
  return Reader{payload}.get<std::uint64_t>() ^ std::uint64_t{engine::crc32c(payload) & 0xffff}
                                                    << 48;
}

bool send(Session& session, std::uint32_t number) {
  std::vector payload(8 + std::size_t{number} * 7919 % (number % 16 == 0 ? 5000 : 100),
                      static_cast<std::byte>(number));
  Writer{payload}.put(std::uint64_t{session.self().pid} << 26 | number);
  const bool safe = number % 5 == 0;
  if (session.send(group, payload, safe ? Guarantee::safe : Guarantee::agreed) != Status::ok)
    return false;
  print(Sent{name_of(payload), safe});
  return true;
}

int run() {
  Session session{{.cluster_events = true, .spin = no_wait}};
  if (session.join(group) != Status::ok) return 1;
  fmt::print("node {}\n", session.self().node);
  std::uint32_t sent = 0;
  std::uint32_t returned = 0;
  bool joined = false;
  bool quiet = false;
  std::optional<Installed> last;
  for (;;) {
    std::fflush(stdout);
    const Batch& batch = session.receive();
    if (batch.status != Status::ok) {
      fmt::print("crashed\n");
      return 0;
    }
    for (const Message& message : batch.messages) {
      if (message.text() == "end") return 0;
      quiet = quiet || message.text() == "quiet";
      if (message.text() != "quiet") print(Delivered{name_of(message.payload)});
      if (message.sender == session.self()) ++returned;
    }
    if (const Cluster* ring = batch.cluster) {
      last = {ring->transitional,
              {ring->ring.seq, ring->ring.representative},
              {ring->nodes.begin(), ring->nodes.end()}};
      if (joined) print(*last);
    }
    if (batch.view != nullptr && !std::exchange(joined, true)) print(last.value());
    if (quiet && returned == sent) std::fputs("quiet\n", stderr);
    if (!joined || quiet || returned < sent) continue;
    usleep(2000);  // A load, not a flood: the checker reads every line.
    while (sent - returned < in_flight_max && send(session, sent + 1)) ++sent;
  }
}

}  // namespace
}  // namespace rondo::checker

int main() try { return rondo::checker::run(); } catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
