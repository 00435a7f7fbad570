#include "engine/replica/rules/applier.hpp"

#include <utility>

namespace rondo::replica {

bool Applier::apply(const Record& record) {
  RONDO_ASSERT(usable_ && record.offset() == applied_.end.offset);
  switch (record.header.kind) {
    case RecordKind::epoch:
      apply_epoch(record);
      break;
    case RecordKind::commands:
    case RecordKind::barrier:
    case RecordKind::resume:
    case RecordKind::close:
      apply_client_record(record);
      break;
    case RecordKind::timers:
      apply_timers(record);
      break;
    case RecordKind::leader:
      apply_leader(Reader{record.body()}.get<LeaderBody>());
      break;
  }
  if (within_record()) return false;
  advance(applied_, record);
  return true;
}

// A forced log may have lost changes of leader, so its fences start above any that those gave.
void Applier::apply_epoch(const Record& record) {
  const std::uint64_t forces = Reader{record.body()}.get<EpochBody>().config.forces.count;
  if (forces == applied_.config.forces.count) return;
  leader_ = 0;
  fence_ = forces << 40;
}

void Applier::apply_leader(const LeaderBody& body) {
  if (body.replaces != fence_) return;
  leader_ = static_cast<Node>(body.node);
  ++fence_;
}

void Applier::apply_timers(const Record& record) {
  Entry entry{.position = record.first_position(), .time = record.time()};
  for (; entry.position <= record.header.end.position && machine_ != nullptr; ++entry.position) {
    entry.timer = timers_.take_due(entry.time);
    if (!entry.timer) return;
    machine_->apply(entry, timers_);
  }
}

// Every command in the log is applied. It is the client that sees to it that none is there twice.
void Applier::apply_client_record(const Record& record) {
  const RecordKind kind = record.header.kind;
  const auto from = Reader{record.body()}.get<ClientHeader>();
  if (kind == RecordKind::close) return clients_.remove(from.client);

  const std::uint64_t offset = record.offset();
  auto& row = clients_.touch(from, offset, kind == RecordKind::resume ? from.id : from.id - 1);
  if (offset - counted_at_ > tuning_.window / 8) {
    active_clients_ = clients_.active_since(offset - std::min(offset, 2 * tuning_.window));
    counted_at_ = offset;
  }
  if (kind == RecordKind::commands) {
    apply_commands(record, from, row);
  } else if (kind == RecordKind::barrier) {
    reply(from, row, {.id = from.id, .position = record.header.end.position, .count = 1});
  } else {
    apply_resume(record, from, row);
  }
  if (!within_record()) clients_.shrink_to_limits();
}

void Applier::apply_commands(const Record& record, const ClientHeader& from,
                             ClientTable::Row& row) {
  const std::uint32_t done = std::exchange(commands_done_, 0);
  Reply next{.id = from.id + done, .position = record.first_position() + done};
  const MutableBytes room{replies_.get(), replies_room()};
  Writer replies{room};
  const auto send = [&](std::uint64_t until, bool lost) {
    next.count = static_cast<std::uint32_t>(until - next.position);
    next.lost = lost;
    const std::string_view body = as_text(replies.written());
    const bool all_empty = body.size() == next.count * sizeof(std::uint32_t);
    if (next.count > 0) reply(from, row, next, all_empty ? std::string_view{} : body);
    next.id += next.count;
    next.position = until;
    replies = Writer{room};
  };
  const std::uint64_t end = record.header.end.position + 1;
  if (machine_ == nullptr) return send(end, false);

  Reader commands{record.body().subspan(sizeof from)};
  for (std::uint32_t skipped = 0; skipped < done; ++skipped) get_text(commands);
  for (Entry entry{.position = next.position, .time = record.time()}; entry.position < end;) {
    entry.command = get_text(commands);
    const std::string answer = machine_->apply(entry, timers_);
    const bool too_large = answer.size() > max_command_size;
    if (too_large) {
      send(entry.position, false);
    } else {
      replies.put(static_cast<std::uint32_t>(answer.size()));
      replies.put_bytes(bytes_of(answer));
    }
    ++entry.position;
    if (!too_large && replies.written().size() < tuning_.batch && entry.position < end) continue;
    send(entry.position, too_large);
    if (entry.position < end && sink_.congested()) {
      commands_done_ = static_cast<std::uint32_t>(entry.position - record.first_position());
      return;
    }
  }
}

void Applier::reply(const ClientHeader& to, ClientTable::Row& row, const Reply& reply,
                    std::string_view body) {
  clients_.keep(row, reply, body);
  Reply sent = reply;
  sent.window = window_among(active_clients_);
  sink_.send(to, sent, body);
}

// After an election every client resumes at once, so each starts with a share among all.
void Applier::apply_resume(const Record& record, const ClientHeader& from,
                           const ClientTable::Row& row) {
  const std::uint32_t window = window_among(clients_.size());
  sink_.send(from, Resumed{.epoch = record.header.end.epoch,
                           .last = row.last,
                           .forgotten = row.forgotten(),
                           .attempt = from.attempt,
                           .window = window});
  for (const auto& [kept, body] : row.replies) {
    Reply sent = kept;
    sent.window = window;
    sink_.send(from, sent, body);
  }
}

std::uint32_t Applier::window_among(std::size_t clients) const {
  return static_cast<std::uint32_t>(window_ / std::max<std::size_t>(clients, 1));
}

void Applier::save(std::ostream& out) const {
  RONDO_ASSERT(!within_record());
  write_to(out, std::uint64_t{leader_}, fence_);
  clients_.save(out);
  timers_.save(out);
  if (machine_ != nullptr) machine_->save(out);
}

void Applier::load(std::istream& in) {
  usable_ = false;
  commands_done_ = 0;
  leader_ = static_cast<Node>(read_from<std::uint64_t>(in));
  fence_ = read_from<std::uint64_t>(in);
  clients_.load(in);
  timers_.load(in);
  if (machine_ != nullptr && in) machine_->load(in);
}

void Applier::loaded(const Prefix& prefix) {
  applied_ = prefix;
  usable_ = true;
}

}  // namespace rondo::replica
