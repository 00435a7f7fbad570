#include "engine/replica/rules/log.hpp"

namespace rondo::replica {

Log::Log(Disk& disk, Host& host, const Settings& settings, const std::optional<Prefix>& snapshot)
    : disk_(disk),
      settings_(settings),
      segments_(disk, settings.tuning),
      cache_(settings.tuning.cache) {
  const Recovered recovered = recover(disk, segments_, snapshot, host);
  state_ = recovered.state;
  tail_ = head_ = recovered.tail;
  state_.boot = settings.sync ? BootId{} : disk.boot_id();
  mark_unsynced();
  resume();
  disk_.sync(state_file);
}

Cursor Log::start_before(std::uint64_t offset, std::uint64_t position) const {
  const Cursor start = segments_.start_before(offset, position);
  return start.offset > first().offset ? start : first();
}

void Log::save() {
  if (settings_.sync) {
    segments_.sync();
    state_.synced = state_.committed;
  }
  changed_ = true;
  store(disk_, state_file, state_);
  if (settings_.sync) disk_.sync(state_file);
  changed_ = false;
}

void Log::save_if_changed() {
  if (changed_) save();
}

void Log::promise(std::uint64_t epoch) {
  RONDO_ASSERT(epoch > state_.promised && !in_epoch_);
  flush();
  state_.promised = epoch;
  save();
}

void Log::begin_empty() {
  RONDO_ASSERT(tail_.end.offset == 0);
  state_.acknowledged = {};
  save();
}

void Log::enter_epoch(const Prefix& base, std::uint64_t epoch, const LogConfig& config) {
  RONDO_ASSERT(epoch == state_.promised && unflushed_.empty());
  RONDO_ASSERT(base.end.offset >= state_.committed.end.offset);
  // It may be of another force with the same count. If it holds, the peers say so again.
  if (config.forces.count > state_.committed.config.forces.count) peer_trim_ = {};
  const auto reaches_base = [&](const Cursor& end) {
    return end.epoch == base.end.epoch && end.offset >= base.end.offset;
  };
  if (base_ && base_->offset < base.end.offset && reaches_base(head_.end)) {
    // The winner's log has what lies behind the hole, so the catch-up goes on.
    segments_.cut(base.end.offset);
  } else {
    drop_hole();
    // What lies beyond the winner's log was never committed. The rest of this one may have been, so
    // it stays until the winner's records show otherwise.
    if (tail_.end.offset > base.end.offset && reaches_base(tail_.end)) cut_tail(base);
    if (tail_.end.offset > base.end.offset) cut_tail_to(base.end.offset);
    if (!same_place(tail_.end, base.end)) {
      base_ = base.end;
      agreed_ = state_.committed;
      segments_.open(base.end);
    }
  }

  head_ = base;
  written_end_ = base.end;
  put_record(unflushed_, head_, {.kind = RecordKind::epoch, .end = {.epoch = epoch}},
             bytes_of(EpochBody{base.end.epoch, config}));
  in_epoch_ = true;
}

void Log::append(RecordKind kind, std::uint32_t count, std::int64_t time, Bytes body) {
  RONDO_ASSERT(in_epoch_);
  put_record(unflushed_, head_,
             {.kind = kind, .count = count, .end = {.epoch = head_.end.epoch, .time = time}}, body);
}

void Log::write() {
  if (written_ == unflushed_.size()) return;
  segments_.write(written_end_, bytes_of(unflushed_).subspan(written_));
  written_ = unflushed_.size();
  written_end_ = head_.end;
}

void Log::flush() {
  if (unflushed_.empty()) return;
  write();
  if (settings_.sync) segments_.sync();
  if (!base_) cache_.add(head_.end.offset - unflushed_.size(), unflushed_);
  unflushed_.clear();
  written_ = 0;
  if (!base_) close_hole();
}

// The log now holds all of the log that won an election, and so all that it can have helped to
// commit before. This is how a recovering replica gets its vote back.
void Log::close_hole() {
  base_.reset();
  tail_ = head_;
  state_.acknowledged = tail_.end;
  save();
}

void Log::commit(const Cursor& end) {
  RONDO_ASSERT(in_epoch_ && !base_ && end.offset <= tail_.end.offset);
  if (end.offset <= state_.committed.end.offset) return;
  set_committed({end, head_.config});
}

void Log::set_committed(const Prefix& prefix) {
  // A forced log uses positions again, which an earlier trim must not hide.
  if (prefix.config.forces.count > state_.committed.config.forces.count)
    state_.keep_from = std::min(state_.keep_from, state_.committed.end.position + 1);
  state_.committed = prefix;
  changed_ = true;
  adopt_peer_trim();
}

Bytes Log::read_committed(const Cursor& from) {
  const std::uint64_t until = state_.committed.end.offset;
  RONDO_ASSERT(from.offset < until);
  const Bytes cached = cache_.read(from.offset);
  if (cached.empty()) return segments_.read(from, until).records;
  return cached.first(std::min<std::uint64_t>(cached.size(), until - from.offset));
}

void Log::fill_hole(const Cursor& from, Bytes records, std::uint64_t committed) {
  RONDO_ASSERT(in_epoch_ && base_);
  if (same_place(from, tail_.end)) agreed_ = tail_;
  RONDO_ASSERT(same_place(from, agreed_.end));
  Prefix known_committed = state_.committed;
  const auto pass = [&](Prefix& prefix, const Record& record) {
    advance(prefix, record);
    // A commit from before the log was forced could look like one that was given up.
    if (prefix.end.offset <= committed && !prefix.given_up_by(head_.config.forces))
      known_committed = prefix;
  };

  for (Bytes own; agreed_.end.offset < tail_.end.offset && !records.empty();) {
    Bytes rest = records;
    const Record theirs = *take_record(rest);
    if (own.empty()) own = segments_.read(agreed_.end).records;
    const auto ours = take_record(own);
    if (ours && same_place(ours->header.end, theirs.header.end)) {
      pass(agreed_, theirs);
      records = rest;
    } else if (ours) {
      cut_tail(agreed_);
    } else {
      set_tail(agreed_);
    }
  }
  if (!records.empty()) {
    segments_.cut(agreed_.end.offset, base_->offset);
    segments_.write(agreed_.end, records);
    if (settings_.sync) segments_.sync();
    while (const auto record = take_record(records)) pass(agreed_, *record);
    set_tail(agreed_);
  }
  set_committed(known_committed);
  if (!same_place(agreed_.end, *base_)) return save();
  flush();
  close_hole();
}

// It keeps the duty to vote for no log that lacks what it has acknowledged.
void Log::set_tail(const Prefix& tail) {
  tail_ = tail;
  if (!base_) head_ = tail;
  if (!recovering()) state_.acknowledged = tail_.end;
  cache_.clear();
}

// Drops records that can never be committed. The state file goes first, or after a crash they would
// look lost.
void Log::cut_tail(const Prefix& tail) {
  RONDO_ASSERT(tail.end.offset >= state_.committed.end.offset);
  if (!recovering()) state_.acknowledged = tail.end;
  set_tail(tail);
  save();
  segments_.cut(tail.end.offset, base_ ? base_->offset : UINT64_MAX);
}

// Cuts at the last boundary up to there. A scan also stops at a read that fails, even just once,
// and the records after that may have been committed.
void Log::cut_tail_to(std::uint64_t offset) {
  const Prefix kept = segments_.scan(state_.committed, offset);
  Bytes rest = segments_.read(kept.end).records;
  const auto next = take_record(rest);
  const bool is_last = kept.end.offset == offset || (next && next->header.end.offset > offset);
  is_last ? cut_tail(kept) : lose_tail(kept);
}

void Log::drop_hole() {
  if (!base_) return;
  abandon();
  segments_.cut(tail_.end.offset);
}

bool Log::holds(const Cursor& place) {
  return same_place(place, tail_.end) || same_place(place, head_.end) ||
         !segments_.read(place).records.empty();
}

void Log::start_at(const Prefix& start) {
  flush();
  const std::uint64_t offset = start.end.offset;
  const bool ahead = offset > state_.committed.end.offset;
  const bool missing = ahead && !holds(start.end);
  const bool past_hole = base_ && offset >= base_->offset;
  const bool closes_hole =
      past_hole && (offset == base_->offset ? same_place(start.end, *base_) : !missing);
  if (base_ ? past_hole && !closes_hole : missing) abandon();

  state_.first = start.end;
  if (ahead) set_committed(start);
  if (offset > state_.synced.end.offset) state_.synced = start;
  if (offset > agreed_.end.offset) agreed_ = start;
  if (closes_hole) {
    close_hole();
  } else {
    if (missing || offset > tail_.end.offset) set_tail(start);
    save();
  }
  disk_.sync(state_file);
  if (offset == tail_.end.offset) segments_.cut(0, base_ ? base_->offset : UINT64_MAX);
  segments_.trim(offset);
}

void Log::drop_damaged_tail(const Prefix& from) {
  flush();
  const Prefix readable = segments_.scan(from, tail_.end.offset);
  if (readable.end.offset < tail_.end.offset) lose_tail(readable);
}

// The replica is recovering until it has fetched the rest again.
void Log::lose_tail(const Prefix& readable) {
  abandon();
  set_tail(readable);
  for (Prefix* prefix : {&state_.committed, &state_.synced}) {
    if (prefix->end.offset > readable.end.offset) *prefix = readable;
  }
  resume();
}

void Log::set_keep_from(std::uint64_t position) {
  if (position <= state_.keep_from) return;
  state_.keep_from = position;
  changed_ = true;
}

void Log::hear_of(const PeerTrim& trim) {
  const std::uint64_t log_id = state_.committed.config.log_id;
  // A peer that has lost its commits cannot say which log its trim was of.
  if (trim.keep_from == 0 || trim.log_id == 0) return;
  if (log_id != 0 && trim.log_id != log_id) return;
  const auto rank = [](const PeerTrim& each) { return std::pair{each.forces, each.keep_from}; };
  if (trim.log_id != peer_trim_.log_id || rank(trim) > rank(peer_trim_)) peer_trim_ = trim;
  adopt_peer_trim();
}

// A trim from before a force may cover positions that have been used again. One from after it holds
// for a log that has yet to reach the force, too.
void Log::adopt_peer_trim() {
  const LogConfig& config = state_.committed.config;
  if (peer_trim_.log_id == config.log_id && peer_trim_.forces >= config.forces.count)
    set_keep_from(peer_trim_.keep_from);
}

void Log::trim(const Cursor& first, std::uint64_t spare) {
  if (first.offset <= state_.first.offset) return;
  RONDO_ASSERT(first.offset <= state_.committed.end.offset);
  state_.first = first;
  save();
  disk_.sync(state_file);
  segments_.trim(first.offset, spare);
}

void Log::note_synced(const Prefix& prefix) {
  const std::uint64_t offset = prefix.end.offset;
  if (offset > state_.synced.end.offset && offset <= state_.committed.end.offset)
    state_.synced = prefix;
  save();
}

// The cache may hold the only copy of acknowledged records, so they are written again. Whatever
// cannot be is dropped from it, and so is found as damage.
void Log::note_failed_sync() {
  const Cursor from = state_.synced.end.offset > first().offset ? state_.synced.end : first();
  mark_unsynced();
  try {
    segments_.rewrite(from, tail_.end.offset);
  } catch (const DiskError&) {  // NOLINT(*-empty-catch): the caller is handling an error already.
  }
  segments_.drop_cache(from.offset);
}

void Log::abandon() {
  in_epoch_ = false;
  base_.reset();
  unflushed_.clear();
  written_ = 0;
  head_ = tail_;
  cache_.clear();
}

void Log::resume() {
  segments_.drop_spares();
  save();
  // An empty log keeps no segment, since what lies before `first` in it may be of another history.
  segments_.cut(tail_.end.offset == state_.first.offset ? 0 : tail_.end.offset);
  segments_.trim(state_.first.offset);
}

void Log::close() {
  segments_.drop_spares();
  flush();
  mark_unsynced();
  segments_.sync();
  state_.synced = state_.committed;
  state_.boot = {};
  save();
  disk_.sync(state_file);
}

}  // namespace rondo::replica
