#include "engine/groups/view_notifier.hpp"

namespace rondo::engine {
namespace {

void post_members(Client& client, Notice::Kind kind, std::span<const GroupMember> memberships) {
  std::array<Member, 256> chunk;
  while (!memberships.empty()) {
    const std::size_t count = std::min(memberships.size(), chunk.size());
    for (std::size_t i = 0; i < count; ++i) chunk[i] = memberships[i].member;
    client.post({.kind = kind,
                 .group = memberships.front().group.view(),
                 .body = std::as_bytes(std::span{chunk}.first(count))});
    memberships = memberships.subspan(count);
  }
}

}  // namespace

void ViewNotifier::to_group(const Notice& notice) const {
  for (const GroupMember& membership : directory_.self().roster.of(notice.group)) {
    if (Client* reader = packer_.find(membership.member)) reader->post(notice);
  }
}

void ViewNotifier::to_subscribers(const Notice& notice) const {
  for (std::size_t slot = 0; slot < max_clients; ++slot) {
    Client* client = packer_.client(slot);
    if (client != nullptr && client->cluster_events()) client->post(notice);
  }
}

void ViewNotifier::send_configuration(Client& client) const {
  if (!last_sent_.nodes.empty()) post_ring(client, last_sent_.nodes);
}

void ViewNotifier::send_members(Client& joiner, std::string_view group) const {
  send_configuration(joiner);
  for (const NodeEntry& node : directory_.nodes()) {
    post_members(joiner, Notice::Kind::present, node.roster.of(group));
  }
}

void ViewNotifier::notify_arrivals(const NodeEntry& node) const {
  for (auto rest = node.roster.all(); !rest.empty();) {
    const std::string_view group = rest.front().group.view();
    const std::span<const GroupMember> arrivals = node.roster.of(group);
    for (const GroupMember& membership : directory_.self().roster.of(group)) {
      if (Client* reader = packer_.find(membership.member)) {
        post_members(*reader, Notice::Kind::arrived, arrivals);
      }
    }
    rest = rest.subspan(arrivals.size());
  }
}

void ViewNotifier::notify_ring(const ClientConfiguration& ring, const srp::NodeSet& stayed) {
  last_sent_ = ring;
  // A client that only sends never reads, so it is spared what it did not ask for.
  std::bitset<max_clients> in_a_group;
  for (const GroupMember& membership : directory_.self().roster.all()) {
    in_a_group.set(slot_of(membership.member.connection));
  }
  for (std::size_t slot = 0; slot < max_clients; ++slot) {
    Client* client = packer_.client(slot);
    if (client != nullptr && (in_a_group[slot] || client->cluster_events()))
      post_ring(*client, stayed);
  }
}

void ViewNotifier::post_ring(Client& client, const srp::NodeSet& stayed) const {
  std::array<std::byte, sizeof(RingHead) + 2 * srp::max_nodes * sizeof(srp::NodeId)> buffer{};
  Writer body(buffer);
  body.put(RingHead{.seq = last_sent_.id.seq.value,
                    .representative = static_cast<std::uint32_t>(last_sent_.id.representative),
                    .transitional = last_sent_.transitional,
                    .quorate = last_sent_.quorate,
                    .nodes = static_cast<std::uint8_t>(last_sent_.nodes.size()),
                    .stayed = static_cast<std::uint8_t>(stayed.size())});
  for (const srp::NodeId id : last_sent_.nodes) body.put(id);
  for (const srp::NodeId id : stayed) body.put(id);
  client.post({.kind = Notice::Kind::ring, .body = body.written()});
}

}  // namespace rondo::engine
