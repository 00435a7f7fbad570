#include "rrp/probe.hpp"

#include <algorithm>

#include "srp/assert.hpp"

namespace rondo::rrp {
namespace {

static_assert(sizeof(Echo) == 16 && sizeof(Instant) == 8);

// Within these, differences of times cannot overflow.
bool in_range(Instant instant) { return instant >= long_ago && instant <= never; }
bool in_range(Duration duration) { return duration >= 0ns && in_range(Instant{duration}); }
bool in_range(std::uint64_t counter) { return counter < std::uint64_t{1} << 62; }

}  // namespace

NetworkSet first_to_carry(const Probe& probe, NetworkSet networks) {
  RONDO_ASSERT(!networks.empty());
  for (std::uint64_t skipped = probe.round % networks.size(); skipped > 0; --skipped) ++networks;
  return NetworkSet::of(*networks);
}

void encode(const Probe& probe, MutableBytes buffer) {
  Writer out{buffer};
  out.put(probe_kind, probe.style, probe.networks, probe.sending, probe.refused,
          static_cast<std::uint8_t>(probe.reachable), probe.round, probe.stamp, probe.token,
          probe.admin_states, probe.admitted, probe.echoes, probe.candidate, probe.candidate_stamp,
          probe.capabilities, probe.period, probe.limited, probe.behind, probe.slow, probe.lossy,
          probe.stalled, static_cast<std::uint8_t>(probe.lacks_beacons), probe.sent,
          probe.packet_max, probe.packet_size);
  std::ranges::fill(buffer.last(out.room()), std::byte{});
}

std::optional<Probe> decode_probe(Bytes packet) {
  Reader in{packet};
  Probe probe;
  std::byte kind{};
  std::uint8_t reachable = 0;
  std::uint8_t lacks_beacons = 0;
  in.get(kind, probe.style, probe.networks, probe.sending, probe.refused, reachable, probe.round,
         probe.stamp, probe.token, probe.admin_states, probe.admitted, probe.echoes,
         probe.candidate, probe.candidate_stamp, probe.capabilities, probe.period, probe.limited,
         probe.behind, probe.slow, probe.lossy, probe.stalled, lacks_beacons, probe.sent,
         probe.packet_max, probe.packet_size);
  probe.reachable = reachable != 0;
  probe.lacks_beacons = lacks_beacons != 0;
  if (!in.ok() || kind != probe_kind || probe.networks > max_networks) return {};

  const bool sound =
      ((probe.sending | probe.refused | probe.limited | probe.behind | probe.slow | probe.lossy |
        probe.stalled) -
       NetworkSet::first(probe.networks))
          .empty() &&
      probe.style <= Style::active_passive && probe.token > 0ns && probe.token <= 24h &&
      probe.period >= 0ns && probe.period <= 24h && in_range(probe.round) &&
      in_range(probe.stamp) && in_range(probe.candidate_stamp) &&
      std::ranges::all_of(probe.admin_states,
                          [](AdminState state) { return in_range(state.value); }) &&
      std::ranges::all_of(probe.echoes,
                          [](Echo echo) { return in_range(echo.stamp) && in_range(echo.held); });
  if (!sound) return {};
  return probe;
}

}  // namespace rondo::rrp
