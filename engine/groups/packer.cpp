#include "engine/groups/packer.hpp"

#include <utility>

namespace rondo::engine {
namespace {

RecordHead head_from(Member member, RecordKind kind, std::uint8_t detail = 0) {
  return {.pid = member.pid, .connection = member.connection, .kind = kind, .detail = detail};
}

bool is_safe(const RecordHead& head) {
  return (head.kind == RecordKind::run || head.kind == RecordKind::part) &&
         Guarantee{head.detail} == Guarantee::safe;
}

}  // namespace

Packer::Packer(const Directory& directory, const Quorum& quorum, NodeCommands& commands,
               Throttle& throttle, const PartTracker& parts, GroupCounters& counters,
               std::pmr::memory_resource* memory)
    : directory_(directory),
      quorum_(quorum),
      commands_(commands),
      throttle_(throttle),
      parts_(parts),
      counters_(counters),
      idle_(memory),
      queued_(memory),
      held_(memory),
      words_(memory),
      evictions_unsent_(memory) {}

void Packer::attach(Client& client) {
  RONDO_ASSERT(by_slot_[client.slot()] == nullptr);
  const auto place = idle_.insert(idle_.end(), {client});
  place->place = place;
  by_slot_[client.slot()] = &*place;
  ready(client.slot());
}

void Packer::ready(std::size_t slot) {
  Sender* sender = by_slot_[slot];
  if (sender == nullptr || sender->ended || !std::exchange(sender->idle, false)) return;
  queued_.splice(queued_.end(), idle_, sender->place);
}

void Packer::set_slow(std::size_t slot, bool slow) {
  if (words_.set_slow(slot, slow) && slow) ++counters_.throttles;
}

// Whoever asked sees that the member is still there, if it has to be left out.
void Packer::send_eviction(Member member) {
  if (directory_.limits().extended && evictions_unsent_.size() < max_clients)
    evictions_unsent_.push_back(member);
}

std::size_t Packer::backlog(std::size_t room) const {
  std::size_t bytes = record_.left() + memberships_left_ * sizeof(RecordHead);
  if (vote_due_ || !words_.all_sent()) ++bytes;
  if (!directory_.exchanging()) {
    bytes += evictions_unsent_.size() + (commands_.any_waiting() ? 1 : 0);
    for (const Sender& sender : queued_)
      bytes += sender.client.waiting() + (sender.large_size - sender.large_sent);
  }
  return (bytes + room - 1) / room;
}

srp::Filled Packer::fill(MutableBytes room, srp::Admit admit) {
  Writer packet(room);
  packet.put(std::uint8_t{0});
  if (directory_.limits().extended) packet.put(now_);
  const std::size_t head_size = packet.written().size();
  if (!words_.all_sent()) [[unlikely]] {
    room[0] = std::byte{words_.put(packet)};
  }
  srp::Filled filled;
  while (words_.all_sent() && admit == srp::Admit::anything && packet.room() > 0 &&
         (record_.left() > 0 || start_own_record() || start_client_record())) {
    if (is_safe(record_.head())) filled.guarantee = srp::Guarantee::safe;
    record_.write(packet);
    if (record_.left() == 0) finish_record();
  }
  if (packet.written().size() > head_size) filled.size = packet.written().size();
  filled.others_wait =
      std::exchange(others_wait_, false) && record_.head().size >= bulk_record_least;
  return filled;
}

bool Packer::start_own_record() {
  source_ = nullptr;
  if (memberships_left_ > 0) {
    const GroupMember& membership = memberships_unsent_.front();
    record_.start(head_from(membership.member, RecordKind::member), membership.group.view());
    memberships_unsent_.advance(1);
    --memberships_left_;
  } else if (vote_due_) {
    const std::size_t size = quorum_.extended() ? sizeof(Vote) : Vote::least_size;
    record_.start({.kind = RecordKind::vote}, {}, bytes_of(quorum_.own_vote()).first(size));
    vote_due_ = false;
  } else if (commands_.any_waiting() && !directory_.exchanging()) {
    record_.start({.kind = RecordKind::command}, {}, {}, commands_.take_next());
  } else if (!evictions_unsent_.empty() && !directory_.exchanging()) {
    record_.start({.kind = RecordKind::evict}, {}, bytes_of(evictions_unsent_.front()));
  }
  return record_.left() > 0;
}

bool Packer::start_client_record() {
  while (!queued_.empty() && !directory_.exchanging()) {
    Sender& sender = queued_.front();
    const Turn turn = start_record(sender);
    sender.idle = turn == Turn::idle;
    Senders& next = sender.idle ? idle_ : turn == Turn::held ? held_ : queued_;
    next.splice(next.end(), queued_, sender.place);
    if (turn == Turn::queued) {
      source_ = &sender;
      return true;
    }
  }
  return false;
}

Packer::Turn Packer::start_record(Sender& sender) {
  using Kind = Submission::Kind;
  const Submission& next = sender.client.peek();
  if (next.kind == Kind::none) return Turn::idle;
  const bool departs = next.kind == Kind::leave || next.kind == Kind::end;
  if (sender.client.manager() && quorum_.state().tally.awaits_device && !departs) return Turn::held;
  if (next.kind == Kind::run || next.kind == Kind::large) return start_data(sender, next);
  if (next.kind == Kind::join) return start_join(sender, next.group);
  if (next.kind == Kind::end) return start_gone(sender, next.cause);
  // Leaves cannot outnumber joins, and may end a throttle, so they never wait.
  record_.start(head_from(sender.client.member(), RecordKind::leave), next.group);
  return Turn::queued;
}

// A join, too, adds to every member's queue, and so will the leave that follows it.
Packer::Turn Packer::start_join(Sender& sender, std::string_view group) {
  if (!throttle_.admits_join(group)) return Turn::held;
  if (!sender.join_came_after) sender.join_came_after = parts_.interruptions();
  if (parts_.holds_join(group, *sender.join_came_after)) return Turn::held;
  sender.join_came_after.reset();
  record_.start(head_from(sender.client.member(), RecordKind::join), group);
  throttle_.charge(group, 2 * record_.left());
  return Turn::queued;
}

// The record is small and its work is not, so thousands must not go in one visit.
Packer::Turn Packer::start_gone(Sender& sender, Cause cause) {
  if (departures_in_flight_ >= directory_.limits().departures_per_record) return Turn::held;
  record_.start(
      head_from(sender.client.member(), RecordKind::gone, static_cast<std::uint8_t>(cause)), {});
  return Turn::queued;
}

Packer::Turn Packer::start_data(Sender& sender, const Submission& next) {
  const std::size_t allowance = throttle_.allowance(next.group);
  if (allowance == 0) return Turn::held;
  if (allowance != Throttle::unlimited) sender.client.pace(allowance);
  RecordHead head =
      head_from(sender.client.member(), RecordKind::run, static_cast<std::uint8_t>(next.guarantee));
  head.answers_bulk = sender.client.answers_bulk();
  if (next.kind == Submission::Kind::run) {
    head.messages = next.messages;
    head.prefixes = next.prefixes;
    record_.start(head, next.group, {}, next.body);
  } else {
    // What follows must wait, in case this message has to start over.
    if (sender.large_sent == next.body.size()) return Turn::held;
    start_part(sender, head, next);
  }
  if (allowance != Throttle::unlimited) throttle_.charge(next.group, record_.left());
  return Turn::queued;
}

void Packer::start_part(Sender& sender, RecordHead head, const Submission& submission) {
  sender.large_size = static_cast<std::uint32_t>(submission.body.size());
  const PartHead part{sender.large_sent, sender.large_size};
  const Bytes bytes = submission.body.subspan(
      part.offset, std::min<std::size_t>(part_max, part.total - part.offset));
  sender.large_sent += static_cast<std::uint32_t>(bytes.size());
  head.kind = RecordKind::part;
  head.messages = sender.large_sent == part.total ? 1 : 0;
  head.prefixes = sizeof part;
  record_.start(head, submission.group, bytes_of(part), bytes);
}

void Packer::finish_record() {
  const RecordKind kind = record_.head().kind;
  // A new ring drops a record that is half sent, and an eviction that it cannot carry.
  if (kind == RecordKind::evict) evictions_unsent_.pop_front();
  if (source_ == nullptr) return;
  ++source_->in_flight;
  if (kind == RecordKind::gone) {
    source_->departures = directory_.self().roster.count_of(
        source_->client.member(), directory_.limits().departures_per_record);
    departures_in_flight_ += source_->departures;
    source_->ended = source_->idle = true;
    idle_.splice(idle_.end(), queued_, source_->place);
  } else if (kind != RecordKind::part) {
    source_->client.release();
  }
}

void Packer::confirm(Client& client, const Record& record, std::size_t messages) {
  Sender& sender = *by_slot_[client.slot()];
  if (sender.in_flight == 0) return;
  --sender.in_flight;
  counters_.messages_sent += messages;
  if (record.head.kind == RecordKind::run) counters_.bytes_sent += record.payload_bytes();
  if (record.head.kind == RecordKind::part && messages > 0 && sender.large_size > 0) {
    counters_.bytes_sent += sender.large_size;
    sender.large_size = sender.large_sent = 0;
    client.release();
  }
  advance_checkpoint(sender);
  if (sender.in_flight > 0) return;
  client.settle();
  if (sender.ended) dismiss(sender);
}

void Packer::advance_checkpoint(Sender& sender) {
  if (sender.before_checkpoint == 1) sender.client.settle_checkpoint();
  if (sender.before_checkpoint > 0) --sender.before_checkpoint;
  if (sender.before_checkpoint > 0 || sender.in_flight == 0) return;
  sender.before_checkpoint = sender.in_flight;
  sender.client.set_checkpoint();
}

// Unless it is still in some groups, and has to send another `gone`.
void Packer::dismiss(Sender& sender) {
  Client& client = sender.client;
  departures_in_flight_ -= sender.departures;
  retry_held();
  if (directory_.self().roster.first_of(client.member()) != nullptr) {
    sender.ended = false;
    return ready(client.slot());
  }
  set_slow(client.slot(), false);
  by_slot_[client.slot()] = nullptr;
  idle_.erase(sender.place);
  client.detach();
}

void Packer::restart() {
  record_.drop();
  retry_held();
  for (Sender& sender : queued_) sender.large_sent = 0;
  words_.restart(directory_.limits());
  const bool extended = directory_.limits().extended;
  if (!extended) evictions_unsent_.clear();
  // Two nodes know each other or neither does, so with no stranger here, nobody needs our list.
  const bool needed = !extended || directory_.known() != directory_.ring();
  memberships_unsent_ = directory_.self().roster.all();
  memberships_left_ = needed ? directory_.self().roster.all().size() : 0;
  vote_due_ = true;
}

}  // namespace rondo::engine
