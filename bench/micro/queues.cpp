// The queues that a client shares with the daemon, and the packing of what is in them.

#include <thread>

#include <benchmark/benchmark.h>

#include "bench/micro/allowed_cpus.hpp"
#include "engine/client/delivery_reader.hpp"
#include "engine/client/submit_writer.hpp"
#include "engine/groups/groups.hpp"
#include "engine/hub/channel.hpp"
#include "engine/placement/placement.hpp"
#include "tests/engine/groups/scripted_ring.hpp"

namespace rondo::bench {
namespace {

// Both ends of both queues, each on cache lines of its own.
class QueueRig final : public engine::Client {
 public:
  QueueRig() : Client({1, 1, 0}, false) {}

  // The client's side.
  void join() { RONDO_ASSERT(submit_writer_.command(engine::SubmitCommand::Op::join, "g")); }
  void submit(Bytes payload) {
    MutableBytes buffer;
    RONDO_ASSERT(submit_writer_.claim("g", Guarantee::agreed, payload.size(), buffer));
    Writer(buffer).put_bytes(payload);
    submit_writer_.commit(payload.size());
  }
  // The bytes of messages, with their prefixes, that have been delivered since the last call.
  std::size_t read() {
    std::size_t bytes = 0;
    while (const auto notice = delivery_reader_.next()) {
      if (notice->kind == engine::Notice::Kind::run) bytes += notice->body.size();
    }
    delivery_reader_.consume(0);
    return bytes;
  }

  // The daemon's side.
  bool refresh() { return submit_reader_.refresh(); }
  const engine::Submission& peek() override { return submit_reader_.peek(); }
  void release() override { submit_reader_.release(); }
  std::size_t waiting() const override { return submit_reader_.waiting(); }
  void settle() override { region_.header.settled = submit_reader_.released(); }
  void post(const engine::Notice& notice) override { RONDO_ASSERT(delivery_writer_.post(notice)); }
  void evict(Cause /*cause*/) override {}
  void detach() override {}

  // Delivers what was submitted, with no ring in between.
  void reflect() {
    if (!refresh()) return;
    for (; peek().kind == engine::Submission::Kind::run; release()) {
      post({.kind = engine::Notice::Kind::run, .group = peek().group, .body = peek().body});
    }
  }

 private:
  engine::Geometry geometry_ = engine::geometry_for(1400);
  engine::SharedMapping memory_{engine::make_shared_memory(geometry_.size()).get(),
                                geometry_.size()};
  engine::Region region_{memory_.data(), geometry_};
  alignas(engine::line_pair) engine::SubmitWriter submit_writer_{region_};
  engine::DeliveryReader delivery_reader_{region_};
  alignas(engine::line_pair) engine::SubmitReader submit_reader_{region_};
  engine::DeliveryWriter delivery_writer_{region_};
};

constexpr int queue_burst = 64;

void queue_through(benchmark::State& state) {
  QueueRig rig;
  const std::vector<std::byte> payload(state.range(0));
  while (state.KeepRunningBatch(queue_burst)) {
    for (int i = 0; i < queue_burst; ++i) rig.submit(payload);
    rig.reflect();
    RONDO_ASSERT(rig.read() > queue_burst * payload.size());
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK(queue_through)->ArgName("bytes")->Arg(64)->Arg(1024);

// What this takes beyond queue_through is the packing and unpacking.
void pack_and_unpack(benchmark::State& state) {
  constexpr srp::NodeId self{1};
  QueueRig rig;
  engine::Groups groups(self, {});
  test::ScriptedRing<engine::Groups> ring;
  ring.boot(1, groups);
  ring.form({1});
  groups.attach(rig);
  rig.join();
  rig.refresh();
  groups.ready(rig);
  ring.settle();

  const std::vector<std::byte> payload(state.range(0));
  std::vector<std::byte> packet(ring.room);
  while (state.KeepRunningBatch(queue_burst)) {
    for (int i = 0; i < queue_burst; ++i) rig.submit(payload);
    rig.refresh();
    groups.ready(rig);
    while (const std::size_t size = groups.fill(packet, srp::Admit::anything).size) {
      groups.deliver({self, {}, {}, Bytes{packet}.first(size)});
    }
    RONDO_ASSERT(rig.read() > queue_burst * payload.size());
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK(pack_and_unpack)->ArgName("bytes")->Arg(64)->Arg(1024)->Arg(8192);

// Times `trip` on one core while another polls with `echo`. A trip is two hops.
template <class Trip, class Echo>
void time_hops(benchmark::State& state, Trip trip, Echo echo) {
  const std::vector<unsigned> cpus = allowed_cpus();
  if (cpus.size() < 2) return state.SkipWithError("This needs two cores.");

  const std::jthread other([&, echo](const std::stop_token& stop) mutable {
    engine::pin_thread({cpus[1]});
    while (!stop.stop_requested()) echo();
  });
  engine::pin_thread({cpus[0]});
  trip();
  while (state.KeepRunningBatch(2)) trip();
  engine::pin_thread(cpus);
}

void hop_queue(benchmark::State& state) {
  QueueRig rig;
  const std::array<std::byte, 16> payload{};
  const auto trip = [&] {
    rig.submit(payload);
    while (rig.read() == 0) {
    }
  };
  time_hops(state, trip, [&rig] { rig.reflect(); });
}
BENCHMARK(hop_queue)->UseRealTime();

void hop_cache_line(benchmark::State& state) {
  struct alignas(engine::line_pair) Line {
    std::atomic<std::uint64_t> value;
  };
  Line out;
  Line back;
  const auto trip = [&, number = std::uint64_t{0}]() mutable {
    out.value.store(++number, std::memory_order_release);
    while (back.value.load(std::memory_order_acquire) != number) {
    }
  };
  const auto echo = [&, seen = std::uint64_t{0}]() mutable {
    const std::uint64_t number = out.value.load(std::memory_order_acquire);
    if (number != seen) back.value.store(seen = number, std::memory_order_release);
  };
  time_hops(state, trip, echo);
}
BENCHMARK(hop_cache_line)->UseRealTime();

}  // namespace
}  // namespace rondo::bench
