#include "tests/sim/pace.hpp"

namespace rondo::sim {
namespace {

Texts& texts_of(Cluster& cluster, Machine machine) {
  return static_cast<Texts&>(cluster.workload(machine));
}

void forget_texts(Cluster& cluster) {
  for (const Machine machine : cluster.running()) texts_of(cluster, machine).remember = false;
}

}  // namespace

double measure_throughput(Cluster& cluster, std::size_t senders, Duration warm_up,
                          Duration length) {
  const auto delivered = [&] {
    return cluster.ring_status(cluster.options().nodes).counters.delivered;
  };
  forget_texts(cluster);
  for (Machine machine = 1; machine <= senders; ++machine) {
    texts_of(cluster, machine).flood_text.assign(9000, 'x');
    texts_of(cluster, machine).flood = true;
  }
  cluster.run_for(warm_up);
  const std::uint64_t before = delivered();
  cluster.run_for(length);
  for (Machine machine = 1; machine <= senders; ++machine) texts_of(cluster, machine).flood = false;
  return static_cast<double>(delivered() - before) / to_seconds(length);
}

Duration measure_latency(Cluster& cluster, Duration warm_up, Duration length, Duration interval) {
  const Instant from = cluster.now() + warm_up;
  std::deque<Instant> in_flight;
  Duration sum{};
  long count = 0;
  forget_texts(cluster);
  texts_of(cluster, cluster.options().nodes).on_delivery = [&] {
    if (in_flight.front() >= from) {
      sum += cluster.now() - in_flight.front();
      ++count;
    }
    in_flight.pop_front();
  };
  // At uneven times, so that the messages meet the token at every point of its round.
  for (Random random{1}; cluster.now() < from + length;) {
    in_flight.push_back(cluster.now());
    texts_of(cluster, 1).queue.emplace_back("ping", srp::Guarantee::agreed);
    cluster.run_for(interval / 2 + random.up_to(interval));
  }
  const bool all_came = cluster.run_until([&] { return in_flight.empty(); }, length);
  texts_of(cluster, cluster.options().nodes).on_delivery = nullptr;
  return all_came ? sum / count : length;
}

void set_rate(Cluster& cluster, std::size_t network, double megabits, std::size_t frames_queued) {
  for (Machine machine = 1; machine <= cluster.options().nodes; ++machine) {
    cluster.network().queue(network, machine) = cluster.network().uplink(network, machine) = {
        .megabits = megabits, .capacity = frames_queued};
  }
}

double measure_cable_share(std::size_t nodes, double megabits, Duration hop,
                           srp::Features features) {
  constexpr double payload_bits = 1388 * 8;  // Of a full frame at an MTU of 1500.
  Cluster cluster{{.nodes = nodes,
                   .srp = srp::defaults_for(nodes),
                   .features = features,
                   .link = {.delay = hop},
                   .multicast = false,
                   .log_messages = false}};
  set_rate(cluster, 0, megabits, 1024);
  cluster.start_all();
  if (!cluster.run_until([&] { return cluster.formed(cluster.running()); }, 10s)) return 0;
  const Duration frames = cluster.network().uplink(0, 1).time_for(1472) * 10'000;
  return 100 * measure_throughput(cluster, 1, 4 * frames, 2 * frames) * payload_bits /
         (megabits * 1e6);
}

}  // namespace rondo::sim
