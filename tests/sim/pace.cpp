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

void set_rate(Cluster& cluster, std::size_t network, double megabits) {
  for (Machine machine = 1; machine <= cluster.options().nodes; ++machine) {
    cluster.network().queue(network, machine) = {.megabits = megabits, .capacity = 256};
  }
}

}  // namespace rondo::sim
