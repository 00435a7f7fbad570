// Nodes fed with packets that pass the checksum and are wrong. Three real nodes talk, so the
// packets come in every state; the input says which to lose, delay or alter. No order is promised
// among peers that lie, but no node may abort, stray from its memory or spin.
#include "tests/sim/cluster.hpp"

namespace rondo::sim {
namespace {

class PacketInjector {
 public:
  PacketInjector(Cluster& cluster, Bytes script) : cluster_(cluster), script_(script) {}

  bool done() const { return script_.rest().empty(); }

  Fate operator()(const Packet& packet) {
    if (done()) return {};
    if (skip_ > 0) {
      --skip_;
      return {};
    }
    skip_ = next() % 32;
    const std::size_t choice = next();
    switch (choice % 8) {
      case 0:
        return {.drop = true};
      case 1:
        return {.delay = 50us * next()};
      case 2:
        cluster_.at(cluster_.now(), [this, machine = packet.from] {
          cluster_.crash(machine);
          cluster_.start(machine);
        });
        return {};
      default:
        alter(packet, choice);
        return {.drop = (choice & 8) != 0};
    }
  }

 private:
  std::size_t next() { return script_.get<std::uint8_t>(); }

  void alter(const Packet& packet, std::size_t choice) {
    std::vector body(packet.body().begin(), packet.body().end());
    for (std::size_t count = 1 + choice / 64; count > 0; --count) {
      std::byte& byte = body[next() % body.size()];
      byte = static_cast<std::byte>(std::to_integer<std::size_t>(byte) + next());
    }
    if (choice % 8 == 3) body.resize(4 * next());
    const std::vector<std::byte> datagram = packet.with_body(body);
    cluster_.network().inject({packet.network, packet.from, packet.to, packet.multicast, datagram},
                              cluster_.now() + 20us);
  }

  Cluster& cluster_;
  Reader script_;
  std::size_t skip_ = 0;
};

void run(Bytes input) {
  if (input.empty()) return;
  const auto shape = std::to_integer<unsigned>(input[0]);
  Cluster cluster{{.srp = {.token = 4ms,
                           .fail_recv_const = 5,
                           .fail_recv_timeout = 4ms,
                           .seqno_unchanged_const = 1,
                           .seqno_unchanged_timeout = 0ms,
                           .miss_count_const = 1},
                   .rrp = {static_cast<rrp::Style>(shape % 3), shape % 3 == 0 ? 1U : 2U},
                   .link = {.delay = 40us},
                   .open = (shape & 4) != 0,
                   .store_capacity = 16,
                   .disk_delay = 100us}};
  PacketInjector injector{cluster, input.subspan(1)};
  cluster.network().filter = std::ref(injector);
  cluster.start_all();
  for (std::size_t step = 0, after = 0; step < 60 && after < 4; ++step) {
    auto& texts = static_cast<Texts&>(cluster.workload(1 + step % 3));
    texts.queue.assign(3, {"text", step % 2 == 0 ? srp::Guarantee::safe : srp::Guarantee::agreed});
    cluster.run_for(500us);
    if (injector.done()) ++after;
  }
}

}  // namespace
}  // namespace rondo::sim

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  rondo::sim::run(std::as_bytes(std::span{data, size}));
  return 0;
}
