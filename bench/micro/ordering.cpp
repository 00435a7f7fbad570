// SRP's work on node 1 of a ring of three whose other members have nothing to say or to ask for.

#include "srp/ordering.hpp"

#include <benchmark/benchmark.h>

namespace rondo::bench {
namespace {

class OrderingRig {
 public:
  static constexpr srp::NodeId self{1};
  static constexpr srp::NodeId neighbour{2};
  static constexpr srp::Limits limits{.packet_max = 1448};

  OrderingRig() {
    history_.start({{1}, self}, {self, neighbour, srp::NodeId{3}});
    ordering_.start(history_);
    token_.ring = history_.id;
  }

  // The token comes off the wire, and goes back onto it after up to `packets` new messages.
  void visit(std::size_t packets) {
    waiting_ = packets;
    now_ += 10us;
    const auto token = srp::decode_token(srp::encode(token_, buffer_));
    RONDO_ASSERT(token.has_value());
    token_ = *token;
    ordering_.visit(token_, *this, *this, false, now_);
    ordering_.send_rest(*this);
    deliver();
  }

  // A full packet from the neighbour, in as many copies as there are active rings.
  void receive(std::int64_t copies) {
    token_.aru = ++token_.seq;
    srp::encode_header({token_.ring, token_.seq, neighbour}, buffer_);
    const Bytes packet = Bytes{buffer_}.first(srp::Message::header_size + limits.payload_max());
    for (std::int64_t copy = 0; copy < copies; ++copy) {
      const auto message = srp::decode_message(packet);
      RONDO_ASSERT(message && ordering_.receive(*message, packet, *this, now_, false));
      deliver();
    }
  }

  std::int64_t delivered() const { return delivered_; }

  // As the source of messages.
  std::size_t backlog(std::size_t /*room*/) const { return waiting_; }
  srp::Filled fill(MutableBytes room, srp::Admit /*admit*/) {
    if (waiting_ == 0) return {};
    --waiting_;
    std::memcpy(room.data(), buffer_.data(), room.size());
    return {room.size()};
  }

  // As the port.
  static void multicast(Bytes packet, srp::Replication /*replication*/) {
    benchmark::DoNotOptimize(packet);
  }
  static void set_members(const srp::NodeSet& /*members*/) {}
  static srp::Features announced_features(const srp::NodeSet& /*members*/) { return {}; }
  static void forward(srp::NodeId /*next*/, Bytes /*packet*/, srp::Replication /*replication*/) {}
  static void multicast(srp::Burst burst) { benchmark::DoNotOptimize(burst); }
  static void relay(srp::NodeId /*next*/, srp::Burst /*burst*/) {}
  static bool fans_out() { return false; }
  static bool may_piggyback() { return false; }
  static std::size_t room() { return SIZE_MAX; }
  static void flush() {}
  static void announce(Bytes /*packet*/) {}
  static void reserve(srp::RingSeq /*ceiling*/) {}
  static void note(const srp::Transition& /*transition*/) {}

 private:
  void deliver() {
    ordering_.deliver([&](srp::Message message) {
      benchmark::DoNotOptimize(message);
      ++delivered_;
      return true;
    });
    ordering_.free();
  }

  srp::Settings settings_;
  srp::Counters counters_;
  srp::History history_{limits};
  srp::Ordering ordering_{self, settings_, limits, counters_};
  srp::Token token_;
  Instant now_;
  std::array<std::byte, limits.packet_max> buffer_{};
  std::size_t waiting_ = 0;
  std::int64_t delivered_ = 0;
};

void token_visit(benchmark::State& state) {
  OrderingRig rig;
  while (state.KeepRunning()) rig.visit(state.range(0));
  state.SetItemsProcessed(rig.delivered());
}
BENCHMARK(token_visit)->ArgName("packets")->Arg(0)->Arg(1)->Arg(64);

// Only a visit frees the store, so there is one after each burst.
void receive_and_deliver(benchmark::State& state) {
  constexpr int burst = 64;
  OrderingRig rig;
  while (state.KeepRunningBatch(burst)) {
    for (int i = 0; i < burst; ++i) rig.receive(state.range(0));
    rig.visit(0);
  }
  if (rig.delivered() != state.iterations()) state.SkipWithError("Not all were delivered.");
  state.SetItemsProcessed(rig.delivered());
}
BENCHMARK(receive_and_deliver)->ArgName("copies")->Arg(1)->Arg(2);

}  // namespace
}  // namespace rondo::bench
