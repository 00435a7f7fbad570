// A client that keeps a group busy and prints what it sends and sees, in the checker's words. It
// stops sending at a message "quiet" and ends at "end". Its "sent" means handed to the daemon.
#include <utility>

#include <fmt/format.h>
#include <rondo/session.hpp>
#include <unistd.h>

#include "engine/seal/crc32c.hpp"
#include "tests/checker/log.hpp"

namespace rondo::checker {
namespace {

constexpr std::string_view group = "witnessed";
constexpr std::uint32_t in_flight_max = 32;

void print(const Entry& entry) { fmt::print("{}\n", to_text(entry)); }

std::uint64_t name_of(Bytes payload) {
  return Reader{payload}.get<std::uint64_t>() ^ std::uint64_t{engine::crc32c(payload) & 0xffff}
                                                    << 48;
}

class LoggingClient {
 public:
  int run() {
    if (session_.join(group) != Status::ok) return 1;
    fmt::print("node {}\n", session_.self().node);
    while (!ended_) {
      std::fflush(stdout);
      take(session_.receive());
      if (!joined_ || returned_ < sent_) continue;
      if (quiet_) {
        std::fputs("quiet\n", stderr);
      } else {
        usleep(2000);  // A load, not a flood: the checker reads every line.
        while (sent_ - returned_ < in_flight_max && send(sent_ + 1)) ++sent_;
      }
    }
    return 0;
  }

 private:
  void take(const Batch& batch) {
    ended_ = batch.status != Status::ok;
    if (ended_) fmt::print("crashed\n");
    for (const Message& message : batch.messages) take(message);
    if (const Cluster* ring = batch.cluster) {
      ring_ = {ring->transitional,
               {ring->ring.seq, ring->ring.representative},
               {ring->nodes.begin(), ring->nodes.end()}};
      if (joined_) print(ring_);
    }
    if (batch.view != nullptr && !std::exchange(joined_, true)) print(ring_);
  }

  void take(const Message& message) {
    if (message.text() == "end") {
      ended_ = true;
    } else if (message.text() == "quiet") {
      quiet_ = true;
    } else {
      print(Delivered{name_of(message.payload)});
      if (message.sender == session_.self()) ++returned_;
    }
  }

  bool send(std::uint32_t number) {
    const std::size_t extra = std::size_t{number} * 7919 % (number % 16 == 0 ? 5000 : 100);
    std::vector payload(8 + extra, static_cast<std::byte>(number));
    Writer{payload}.put(std::uint64_t{session_.self().pid} << 26 | number);
    const auto guarantee = number % 5 == 0 ? Guarantee::safe : Guarantee::agreed;
    if (session_.send(group, payload, guarantee) != Status::ok) return false;
    print(Sent{name_of(payload), guarantee == Guarantee::safe});
    return true;
  }

  Session session_{SessionOptions{.cluster_events = true, .spin = no_wait}};
  Installed ring_{};
  std::uint32_t sent_ = 0;
  std::uint32_t returned_ = 0;
  bool joined_ = false;
  bool quiet_ = false;
  bool ended_ = false;
};

}  // namespace
}  // namespace rondo::checker

int main() try {
  return rondo::checker::LoggingClient{}.run();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
