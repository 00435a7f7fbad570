#include "engine/groups/view_notifier.hpp"

namespace rondo::engine {
namespace {

void post_members(Client& client, Notice::Kind kind, std::span<const Seat> seats) {
  std::array<Member, 256> chunk;
  while (!seats.empty()) {
    const std::size_t count = std::min(seats.size(), chunk.size());
    for (std::size_t i = 0; i < count; ++i) chunk[i] = seats[i].member;
    client.post({.kind = kind,
                 .group = seats.front().group.view(),
                 .body = std::as_bytes(std::span{chunk}.first(count))});
    seats = seats.subspan(count);
  }
}

}  // namespace

void Herald::to_group(const Notice& notice) const {
  for (const Seat& seat : directory_.self().roster.of(notice.group)) {
    if (Client* reader = packer_.find(seat.member)) reader->post(notice);
  }
}

void Herald::to_watchers(const Notice& notice) const {
  for (std::size_t slot = 0; slot < max_clients; ++slot) {
    Client* client = packer_.client(slot);
    if (client != nullptr && client->cluster_events()) client->post(notice);
  }
}

void Herald::greet(Client& client) const {
  if (!told_.nodes.empty()) post_ring(client, told_.nodes);
}

void Herald::introduce(Client& joiner, std::string_view group) const {
  greet(joiner);
  for (const RingNode& node : directory_.nodes()) {
    post_members(joiner, Notice::Kind::present, node.roster.of(group));
  }
}

void Herald::tell_arrivals(const RingNode& node) const {
  for (auto rest = node.roster.all(); !rest.empty();) {
    const std::string_view group = rest.front().group.view();
    const std::span<const Seat> arrivals = node.roster.of(group);
    for (const Seat& seat : directory_.self().roster.of(group)) {
      if (Client* reader = packer_.find(seat.member)) {
        post_members(*reader, Notice::Kind::arrived, arrivals);
      }
    }
    rest = rest.subspan(arrivals.size());
  }
}

void Herald::tell_ring(const ToldRing& ring, const srp::NodeSet& stayed) {
  told_ = ring;
  // A client that only sends never reads, so it is spared what it did not ask for.
  std::bitset<max_clients> seated;
  for (const Seat& seat : directory_.self().roster.all()) {
    seated.set(slot_of(seat.member.connection));
  }
  for (std::size_t slot = 0; slot < max_clients; ++slot) {
    Client* client = packer_.client(slot);
    if (client != nullptr && (seated[slot] || client->cluster_events())) post_ring(*client, stayed);
  }
}

void Herald::post_ring(Client& client, const srp::NodeSet& stayed) const {
  std::array<std::byte, sizeof(RingHead) + 2 * srp::max_nodes * sizeof(srp::NodeId)> buffer{};
  Writer body(buffer);
  body.put(RingHead{.seq = told_.id.seq.value,
                    .representative = static_cast<std::uint32_t>(told_.id.representative),
                    .transitional = told_.transitional,
                    .quorate = told_.quorate,
                    .nodes = static_cast<std::uint8_t>(told_.nodes.size()),
                    .stayed = static_cast<std::uint8_t>(stayed.size())});
  for (const srp::NodeId id : told_.nodes) body.put(id);
  for (const srp::NodeId id : stayed) body.put(id);
  client.post({.kind = Notice::Kind::ring, .body = body.written()});
}

}  // namespace rondo::engine
