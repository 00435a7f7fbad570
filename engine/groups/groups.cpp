#include "engine/groups/groups.hpp"

#include <utility>

namespace rondo::engine {
namespace {

Notice left_notice(Member member, std::string_view group, Cause cause) {
  return {Notice::Kind::left, static_cast<std::uint8_t>(cause), member, group};
}

}  // namespace

Groups::Groups(srp::NodeId self, const QuorumSettings& quorum, const GroupLimits& limits)
    : directory_(self, quorum, limits),
      packer_(directory_, counters_),
      notifier_(directory_, packer_) {}

void Groups::attach(Client& client) {
  packer_.attach(client);
  if (client.cluster_events()) notifier_.send_configuration(client);
}

void Groups::set_quorum(const QuorumSettings& quorum) {
  if (directory_.set_quorum(quorum)) packer_.send_vote();
}

void Groups::announce(const RingHealth& health) const {
  notifier_.to_subscribers({.kind = Notice::Kind::health,
                            .detail = health.faulty,
                            .member = {.node = health.peer, .pid = health.ring},
                            .body = bytes_of(health.reason)});
}

void Groups::list(std::vector<GroupMember>& memberships) const {
  for (const NodeEntry& node : directory_.nodes()) {
    for (const GroupMember& membership : node.roster.all()) {
      if (node.known && memberships.size() < memberships.capacity())
        memberships.push_back(membership);
    }
  }
}

// A transitional configuration changes no table: the departed may still be heard in it, so they
// stay members until the regular one.
void Groups::install(const srp::Configuration& configuration) {
  if (configuration.kind == srp::ConfigurationKind::transitional) {
    transition_ = {.id = configuration.ring, .nodes = configuration.members, .transitional = true};
    notify_transition();
    return;
  }
  ring_ = configuration.ring;
  transition_.reset();
  directory_.begin_exchange(configuration);
  packer_.restart();
}

// While an exchange is open, clients have not heard of the ring that is ending. They will if its
// last votes are delivered in the transition, and otherwise never.
void Groups::notify_transition() {
  quorate_ = quorate_ && directory_.has_quorum(transition_->nodes);
  transition_->quorate = quorate_;
  if (!directory_.exchanging()) notifier_.notify_ring(*transition_, directory_.ring());
}

void Groups::deliver(const srp::Delivery& delivery) {
  NodeEntry* node = directory_.find(delivery.sender);
  Reader packet(delivery.payload);
  if (node == nullptr || !apply_throttles(*node, packet)) {
    ++counters_.malformed;
    return;
  }
  if (borrower_ != &node->stream) release_payloads();
  borrower_ = &node->stream;
  for (Bytes piece = packet.rest(); !piece.empty();) {
    const RecordBytes whole = node->stream.next(piece);
    if (whole.front.empty()) continue;
    const std::optional<Record> record = decode_record(whole);
    if (!record || !apply(*node, *record)) ++counters_.malformed;
  }
  if (node->stream.broken()) ++counters_.malformed;
  if (!delivery.lasting) release_payloads();
}

void Groups::release_payloads() {
  if (borrower_ != nullptr) std::exchange(borrower_, nullptr)->copy_pieces();
}

bool Groups::apply_throttles(NodeEntry& node, Reader& packet) {
  for (auto count = packet.get<std::uint8_t>(); count > 0; --count) {
    const auto word = packet.get<std::uint16_t>();
    const std::size_t slot = word & ~throttle_on;
    if (!packet.ok() || slot >= max_clients) return false;
    directory_.set_slow(node, slot, (word & throttle_on) != 0);
    packer_.retry_held();
  }
  return packet.ok();
}

bool Groups::apply(NodeEntry& node, const Record& record) {
  const RecordHead& head = record.head;
  const Member member{static_cast<std::uint32_t>(node.id), head.pid, head.connection};
  if (head.kind == RecordKind::vote) return apply_vote(node, record.body);
  if (head.kind == RecordKind::member) {
    return !node.reported && (node.known || node.roster.append(record.group, member));
  }
  // Its sender saw the exchange close first, and so must we have.
  if (directory_.exchanging()) return false;

  bool understood = true;
  if (head.kind == RecordKind::join) {
    apply_join(node, member, record.group);
  } else if (head.kind == RecordKind::leave) {
    apply_leave(node, member, record.group);
  } else if (head.kind == RecordKind::gone) {
    understood = apply_gone(node, member, Cause{head.detail});
  } else {
    understood = apply_data(member, record);
    // The small remainders of a bulk sender are no sign that anyone waits.
    if (head.size >= bulk_record_least) node.bulk_sender = head.connection;
    if (node.bulk_sender != head.connection) packer_.note_small_message();
  }
  if (Client* ours = packer_.find(member)) packer_.confirm(*ours, record);
  return understood;
}

bool Groups::apply_data(Member sender, const Record& record) {
  const RecordHead& head = record.head;
  if (head.kind != RecordKind::run && head.kind != RecordKind::part) return false;
  if (Guarantee{head.detail} > Guarantee::safe) return false;
  counters_.messages_delivered += head.messages;
  counters_.bytes_delivered += record.payload_bytes();
  const auto kind = head.kind == RecordKind::run ? Notice::Kind::run : Notice::Kind::part;
  notifier_.to_group({kind, head.detail, sender, record.group, record.body, record.body_rest});
  return true;
}

void Groups::apply_join(NodeEntry& node, Member member, std::string_view group) {
  Client* joiner = packer_.find(member);
  const Roster::Added added = node.roster.join(group, member);
  if (added == Roster::Added::no_room && joiner != nullptr) {
    joiner->post({.kind = Notice::Kind::refused, .group = group});
  }
  if (added != Roster::Added::yes) return;
  if (joiner != nullptr) notifier_.send_members(*joiner, group);
  notifier_.to_group({.kind = Notice::Kind::joined, .member = member, .group = group});
  packer_.restart_large(group);
}

void Groups::apply_leave(NodeEntry& node, Member member, std::string_view group) {
  if (!node.roster.remove(group, member)) return;
  const Notice notice = left_notice(member, group, Cause::left);
  if (Client* leaver = packer_.find(member)) leaver->post(notice);
  notifier_.to_group(notice);
  packer_.retry_held();
}

bool Groups::apply_gone(NodeEntry& node, Member member, Cause cause) {
  if (cause != Cause::process_down && cause != Cause::too_slow) return false;
  for (const GroupMember& membership : node.roster.all()) {
    if (membership.member == member)
      notifier_.to_group(left_notice(member, membership.group.view(), cause));
  }
  node.roster.remove_all(member);
  packer_.retry_held();
  return true;
}

bool Groups::apply_vote(NodeEntry& node, Bytes body) {
  static_assert(sizeof(RecordHead) + sizeof(QuorumVote) <= RecordBytes::front_least);
  Reader reader(body);
  const auto vote = reader.get<QuorumVote>();
  if (!reader.ok()) return false;
  node.vote = vote;
  node.reported = true;
  if (directory_.exchanging()) {
    if (directory_.all_reported()) close_exchange();
    return true;
  }
  directory_.count_votes();
  ClientConfiguration ring = notifier_.last_sent();
  ring.quorate = directory_.has_quorum(ring.nodes);
  if (ring.quorate != quorate_) notifier_.notify_ring(ring, directory_.ring());
  quorate_ = ring.quorate;
  return true;
}

void Groups::close_exchange() {
  const srp::NodeSet stayed = directory_.known();
  for (const NodeEntry& node : directory_.nodes()) {
    if (!node.known) notifier_.notify_arrivals(node);
  }
  directory_.close_exchange();
  directory_.count_votes();
  quorate_ = directory_.has_quorum(directory_.ring());
  notifier_.notify_ring({.id = ring_, .nodes = directory_.ring(), .quorate = quorate_}, stayed);
  if (transition_) notify_transition();
}

}  // namespace rondo::engine
