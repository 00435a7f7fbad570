#include "engine/groups/groups.hpp"

#include <utility>

namespace rondo::engine {
namespace {

// A position's index is the record's number within its packet, and then the message's in its run.
constexpr std::uint32_t indexes_per_record = 1 << 16;
static_assert(run_max / short_prefix < indexes_per_record);

}  // namespace

Groups::Groups(srp::NodeId self, const QuorumSettings& quorum, const GroupLimits& limits,
               std::pmr::memory_resource* memory, QuorumMemory remembered)
    : pool_({.max_blocks_per_chunk = 4096, .largest_required_pool_block = 256}, memory),
      directory_(self, limits, &pool_),
      quorum_(self, quorum, remembered, commands_),
      throttle_(directory_, &pool_),
      parts_(limits.nodes * max_clients, &pool_),
      packer_(directory_, quorum_, commands_, throttle_, parts_, counters_, &pool_),
      notifier_(directory_, packer_) {}

void Groups::attach(Client& client) {
  packer_.attach(client);
  if (client.cluster_events()) notifier_.send_configuration(client);
}

void Groups::announce(const RingHealth& health) const {
  notifier_.to_subscribers({.kind = Notice::Kind::health,
                            .detail = health.faulty,
                            .member = {.node = health.peer, .pid = health.ring},
                            .body = bytes_of(health.reason)});
}

void Groups::evict(Member member) {
  if (Client* ours = packer_.find(member)) return ours->evict(Cause::too_slow);
  packer_.send_eviction(member);
}

void Groups::turn_page(ListingPage& page) const {
  const GroupMember last = page.is_last() ? GroupMember{} : page.memberships.back();
  const srp::NodeId last_node{last.member.node};
  page.count = 0;
  for (const NodeEntry& node : directory_.nodes()) {
    if (!node.known || node.id < last_node) continue;
    const Roster::Memberships& all = node.roster.all();
    auto at = node.id == last_node ? all.upper_bound(last) : all.begin();
    while (at != all.end() && page.is_last()) page.memberships[page.count++] = *at++;
  }
}

// A transitional configuration changes no table: the departed may still be heard in it, so they
// stay members until the regular one.
void Groups::install(const srp::Configuration& configuration) {
  if (configuration.kind == srp::ConfigurationKind::transitional) {
    transition_ = configuration;
    notify_transition();
    return;
  }
  quorum_.install(configuration);
  ++revision_;
  ring_ = configuration.ring;
  transition_.reset();
  stamp_.position = {.ring_seq = ring_.seq.value,
                     .representative = static_cast<std::uint32_t>(ring_.representative)};
  directory_.begin_exchange(configuration);
  shed_memberships();
  throttle_.clear();
  parts_.clear();
  packer_.restart();
}

// While an exchange is open, clients have not heard of the ring that is ending. They will if its
// last votes are delivered in the transition, and otherwise never.
void Groups::notify_transition() {
  quorum_.install(*transition_);
  if (directory_.exchanging()) return;
  notifier_.notify_ring({.id = transition_->ring,
                         .nodes = transition_->members,
                         .transitional = true,
                         .quorate = quorate()},
                        directory_.ring());
}

void Groups::deliver(const srp::Delivery& delivery) {
  NodeEntry* node = directory_.find(delivery.sender);
  Reader packet(delivery.payload);
  if (node == nullptr || !apply_packet_head(*node, packet)) {
    ++counters_.malformed;
    return;
  }
  if (borrower_ != &node->stream) release_payloads();
  borrower_ = &node->stream;
  stamp_.position.packet = delivery.seq.value;
  stamp_.position.index = 0;
  for (Bytes piece = packet.rest(); !piece.empty();) {
    const RecordBytes whole = node->stream.next(piece);
    if (whole.front.empty()) continue;
    const std::optional<Record> record = decode_record(whole);
    if (!record || !apply(*node, *record)) ++counters_.malformed;
    stamp_.position.index += indexes_per_record;
  }
  if (node->stream.broken()) ++counters_.malformed;
  if (!delivery.lasting) release_payloads();
}

void Groups::release_payloads() {
  if (borrower_ != nullptr) std::exchange(borrower_, nullptr)->copy_pieces();
}

bool Groups::apply_packet_head(const NodeEntry& node, Reader& packet) {
  const RingLimits& limits = directory_.limits();
  auto words = packet.get<std::uint8_t>();
  stamp_.time = limits.extended ? packet.get<Timestamp>() : Timestamp{};
  for (; words > 0; --words) {
    const auto word = packet.get<std::uint16_t>();
    const bool has_read = limits.extended && (word & throttle_read) != 0;
    const std::size_t slot = word & ~throttle_on & ~(has_read ? throttle_read : 0);
    const auto read = has_read ? packet.get<std::uint32_t>() : 0;
    if (!packet.ok() || slot >= limits.slots) return false;
    throttle_.set_slow(node.id, slot, (word & throttle_on) != 0);
    if (has_read) throttle_.report_read(node.id, slot, read);
    packer_.retry_held();
  }
  return packet.ok();
}

bool Groups::apply(NodeEntry& node, const Record& record) {
  const RecordHead& head = record.head;
  const Member member{static_cast<std::uint32_t>(node.id), head.pid, head.connection};
  if (head.kind == RecordKind::vote) return apply_vote(node, record);
  if (head.kind == RecordKind::member) {
    return !node.reported &&
           (node.known || (directory_.has_room(node) && node.roster.append(record.group, member)));
  }
  // Its sender saw the exchange close first, and so must we have.
  if (directory_.exchanging()) return false;
  if (head.kind == RecordKind::evict) return apply_eviction(record.body);
  if (head.kind == RecordKind::command) return apply_command(node, record);

  bool understood = true;
  std::uint16_t messages = 0;
  if (head.kind == RecordKind::join) {
    apply_join(node, member, record.group);
  } else if (head.kind == RecordKind::leave) {
    apply_leave(node, member, record.group);
  } else if (head.kind == RecordKind::gone) {
    understood = apply_gone(node, member, Cause{head.detail});
  } else if (const std::optional<std::uint16_t> completed = apply_data(node, member, record)) {
    messages = *completed;
  } else {
    understood = false;
  }
  if (Client* ours = packer_.find(member)) packer_.confirm(*ours, record, messages);
  return understood;
}

// Gives the number of messages that it completes.
std::optional<std::uint16_t> Groups::apply_data(NodeEntry& node, Member sender,
                                                const Record& record) {
  const RecordHead& head = record.head;
  if (Guarantee{head.detail} > Guarantee::safe) return std::nullopt;
  Notice notice{Notice::Kind::run, head.detail,      sender,           record.group,
                record.body,       record.body_rest, bytes_of(stamp_), head.messages};
  if (head.kind == RecordKind::part) {
    const PartTracker::Outcome outcome = parts_.take(sender, record);
    if (outcome == PartTracker::Outcome::malformed) return std::nullopt;
    const bool complete = outcome == PartTracker::Outcome::complete;
    notice.kind = Notice::Kind::part;
    notice.messages = complete ? 1 : 0;
    if (!complete) notice.stamp = {};
    if (complete) packer_.retry_held();
  } else if (head.kind != RecordKind::run) {
    return std::nullopt;
  }
  counters_.messages_delivered += notice.messages;
  counters_.bytes_delivered += record.payload_bytes();
  notifier_.to_group(notice);
  throttle_.note_sender(node);
  // The small remainders of a bulk sender are no sign that anyone waits.
  if (head.size >= bulk_record_least) node.bulk_sender = head.connection;
  if (node.bulk_sender != head.connection && head.answers_bulk == 0) packer_.note_small_message();
  return notice.messages;
}

void Groups::apply_join(NodeEntry& node, Member member, std::string_view group) {
  throttle_.note_sender(node);
  if (node.roster.has(group, member)) return;
  Client* joiner = packer_.find(member);
  if (!directory_.admits(node, member)) {
    if (joiner != nullptr) joiner->post({.kind = Notice::Kind::refused, .group = group});
    return;
  }
  node.roster.add(group, member);
  if (joiner != nullptr) notifier_.send_members(*joiner, group);
  notifier_.to_group({.kind = Notice::Kind::joined, .member = member, .group = group});
  parts_.interrupt(group, [&](Member sender) {
    if (const Client* ours = packer_.find(sender)) packer_.restart_large(*ours);
    packer_.retry_held();
  });
}

void Groups::apply_leave(NodeEntry& node, Member member, std::string_view group) {
  if (node.roster.has(group, member)) remove(node, {member, GroupName(group)}, Cause::left);
}

bool Groups::apply_gone(NodeEntry& node, Member member, Cause cause) {
  if (cause != Cause::process_down && cause != Cause::too_slow) return false;
  for (std::size_t left = directory_.limits().departures_per_record; left > 0; --left) {
    const GroupMember* membership = node.roster.first_of(member);
    if (membership == nullptr) break;
    remove(node, *membership, cause);
  }
  return true;
}

bool Groups::apply_eviction(Bytes body) {
  static_assert(sizeof(RecordHead) + sizeof(Member) <= RecordBytes::front_least);
  Reader reader(body);
  Client* ours = packer_.find(reader.get<Member>());
  if (!reader.ok() || !directory_.limits().extended) return false;
  if (ours != nullptr) ours->evict(Cause::too_slow);
  return true;
}

// The leaver is told too. The membership is a copy, since the roster's own goes.
void Groups::remove(NodeEntry& node, GroupMember membership, Cause cause) {
  const std::string_view group = membership.group.view();
  notifier_.to_group(
      {Notice::Kind::left, static_cast<std::uint8_t>(cause), membership.member, group});
  node.roster.remove(group, membership.member);
  packer_.retry_held();
}

// A node of release 1 has come, and cannot hold all that some roster has. The nodes that know that
// roster install this ring at the same place, so they all drop the same memberships there.
void Groups::shed_memberships() {
  for (NodeEntry& node : directory_.nodes()) {
    while (node.roster.all().size() > directory_.limits().memberships_per_node) {
      const GroupMember& last = *node.roster.all().rbegin();
      if (Client* ours = packer_.find(last.member)) ours->evict(Cause::process_down);
      remove(node, last, Cause::process_down);
    }
  }
}

void Groups::close_exchange() {
  const srp::NodeSet stayed = directory_.known();
  for (const NodeEntry& node : directory_.nodes()) {
    if (!node.known) notifier_.notify_arrivals(node);
  }
  directory_.close_exchange();
  quorum_.close_exchange();
  notifier_.notify_ring({.id = ring_,
                         .nodes = directory_.ring(),
                         .quorate = quorate(),
                         .short_seq = quorum_.state().short_seq()},
                        stayed);
  if (transition_) notify_transition();
}

}  // namespace rondo::engine
