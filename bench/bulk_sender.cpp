// Sends messages of 16 MiB to a group of its own on the daemon that RONDO_SOCKET names, for as many
// milliseconds as its argument says, and prints the bytes that it got back each second.

#include <cstdio>

#include "bench/numbered_session.hpp"
#include "srp/time.hpp"

int main(int argc, char** argv) try {
  using namespace rondo;
  using Clock = std::chrono::steady_clock;
  if (argc != 2) throw std::runtime_error("usage: bulk_sender MILLISECONDS");
  const std::chrono::milliseconds length{std::stoi(argv[1])};

  Session own;
  const std::uint32_t node = own.self().node;
  bench::NumberedSession session{std::move(own), max_message_size};
  std::fputs("Sending.\n", stderr);
  const Instant began = Clock::now();
  while (Clock::now() < began + length) {
    for (session.send(); session.received(node) < session.sent();) session.receive(forever);
  }
  const auto bytes = static_cast<double>(session.sent() * max_message_size);
  std::printf("%.0f\n", bytes / to_seconds(Clock::now() - began));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
