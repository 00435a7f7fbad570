#include "engine/groups/view_notifier.hpp"

namespace rondo::engine {
namespace {

void post_members(Client& client, Notice::Kind kind, Roster::Range memberships) {
  std::array<std::byte, 256 * sizeof(Member)> chunk;
  while (!memberships.empty()) {
    const std::string_view group = memberships.front().group.view();
    Writer body(chunk);
    for (; !memberships.empty() && body.room() > 0; memberships.advance(1))
      body.put(memberships.front().member);
    client.post({.kind = kind, .group = group, .body = body.written()});
  }
}

}  // namespace

void ViewNotifier::to_group(const Notice& notice) const {
  for (const GroupMember& membership : directory_.self().roster.of(notice.group)) {
    if (Client* reader = packer_.find(membership.member)) reader->post(notice);
  }
}

void ViewNotifier::to_subscribers(const Notice& notice) const {
  packer_.for_each_client([&](Client& client) {
    if (client.cluster_events()) client.post(notice);
  });
}

void ViewNotifier::send_configuration(Client& client) const {
  if (!last_sent_.nodes.empty()) post_ring(client, last_sent_.nodes);
}

void ViewNotifier::send_members(Client& joiner, std::string_view group) const {
  // A client that is in another group has been told of every ring since.
  if (directory_.self().roster.count_of(joiner.member(), 2) == 1) send_configuration(joiner);
  for (const NodeEntry& node : directory_.nodes()) {
    post_members(joiner, Notice::Kind::present, node.roster.of(group));
  }
}

void ViewNotifier::notify_arrivals(const NodeEntry& node) const {
  // Both rosters are sorted, so one pass through them finds the groups that they share.
  Roster::Range theirs = node.roster.all();
  for (const GroupMember& ours : directory_.self().roster.all()) {
    const std::string_view group = ours.group.view();
    while (!theirs.empty() && theirs.front().group.view() < group) theirs.advance(1);
    if (theirs.empty()) return;
    const auto end = std::ranges::find_if(
        theirs, [&](const GroupMember& each) { return each.group.view() != group; });
    if (Client* reader = packer_.find(ours.member))
      post_members(*reader, Notice::Kind::arrived, {theirs.begin(), end});
  }
}

void ViewNotifier::notify_ring(const ClientConfiguration& ring, const srp::NodeSet& stayed) {
  last_sent_ = ring;
  // A client that only sends never reads, so it is spared what it did not ask for.
  packer_.for_each_client([&](Client& client) {
    if (client.cluster_events() || directory_.self().roster.first_of(client.member()) != nullptr)
      post_ring(client, stayed);
  });
}

void ViewNotifier::post_ring(Client& client, const srp::NodeSet& stayed) const {
  constexpr std::size_t ids_max = 2 * srp::max_nodes * sizeof(srp::NodeId);
  std::array<std::byte, sizeof(RingHead) + ids_max + sizeof last_sent_.short_seq> buffer{};
  Writer body(buffer);
  body.put(RingHead{.seq = last_sent_.id.seq.value,
                    .representative = static_cast<std::uint32_t>(last_sent_.id.representative),
                    .transitional = last_sent_.transitional,
                    .quorate = last_sent_.quorate,
                    .nodes = static_cast<std::uint8_t>(last_sent_.nodes.size()),
                    .stayed = static_cast<std::uint8_t>(stayed.size())});
  for (const srp::NodeId id : last_sent_.nodes) body.put(id);
  for (const srp::NodeId id : stayed) body.put(id);
  body.put(last_sent_.short_seq);
  client.post({.kind = Notice::Kind::ring, .body = body.written()});
}

}  // namespace rondo::engine
