#pragma once

#include <vector>

#include "engine/node/address_book.hpp"
#include "engine/node/copy_filter.hpp"
#include "engine/node/replay_window.hpp"
#include "engine/seal/envelope.hpp"

namespace rondo::engine {

struct Admitted {
  std::size_t slot;
  srp::NodeId sender;
  Bytes packet;  // For SRP; empty if it was a probe.
};

// A message that another network has already brought.
struct Duplicate {};

// Nothing to do, and nothing wrong: our own multicast.
struct Ignored {};

// Stands between the network and SRP. A datagram gets through if it is intact, of this cluster,
// from the address that owns its id, new, and from a run that has shown that it hears us.
class Ingress {
 public:
  using Result = std::variant<Admitted, Duplicate, Ignored, Dropped>;

  Ingress(Envelope& envelope, AddressBook& book, rrp::Redundancy& rrp);

  // `verified` is as for Envelope::open().
  Result take(std::size_t network, const drivers::Endpoint& source, Bytes datagram, bool verified,
              Instant now);

 private:
  std::optional<Drop> take_probe(std::size_t slot, std::size_t network, const Opened& opened,
                                 Instant now);
  std::optional<Drop> take_packet(std::size_t slot, std::size_t network, const Opened& opened,
                                  rrp::Traffic traffic, Instant now);
  std::optional<Drop> check_replay(std::size_t slot, std::size_t network, const Opened& opened);

  Envelope& envelope_;
  AddressBook& book_;
  rrp::Redundancy& rrp_;
  CopyFilter copies_;
  std::vector<std::array<ReplayWindow, rrp::max_networks>> windows_;  // By slot; none in the clear.
};

}  // namespace rondo::engine
