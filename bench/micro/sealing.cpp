// The envelope of each datagram: a checksum, or AES-256-GCM.

#include <benchmark/benchmark.h>

#include "engine/seal/envelope.hpp"

namespace rondo::bench {
namespace {

engine::Envelope envelope_of(std::uint32_t node, bool sealed) {
  const std::array<std::byte, 128> key{};
  const Bytes secret = key;
  return {{1, srp::NodeId{node}, srp::Incarnation{node}},
          1472,
          sealed ? std::make_unique<engine::Keyring>(std::span{&secret, 1}) : nullptr};
}

void envelope_wrap(benchmark::State& state) {
  engine::Envelope envelope = envelope_of(1, state.range(0) != 0);
  const std::vector<std::byte> body(state.range(1));
  while (state.KeepRunning()) benchmark::DoNotOptimize(envelope.wrap(body));
  state.SetBytesProcessed(state.iterations() * state.range(1));
}
BENCHMARK(envelope_wrap)->ArgNames({"sealed", "bytes"})->ArgsProduct({{0, 1}, {100, 1400}});

void envelope_open(benchmark::State& state) {
  engine::Envelope sender = envelope_of(1, state.range(0) != 0);
  engine::Envelope receiver = envelope_of(2, state.range(0) != 0);
  const Bytes datagram = sender.wrap(std::vector<std::byte>(state.range(1)));
  while (state.KeepRunning()) {
    RONDO_ASSERT(std::holds_alternative<engine::Opened>(receiver.open(datagram)));
  }
  state.SetBytesProcessed(state.iterations() * state.range(1));
}
BENCHMARK(envelope_open)->ArgNames({"sealed", "bytes"})->ArgsProduct({{0, 1}, {100, 1400}});

}  // namespace
}  // namespace rondo::bench
