#include "engine/replica/rules/scrubber.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t damaged_places_max = 64;
constexpr int silences_between_passes = 10;

}  // namespace

void Scrubber::report(const Cursor& place) {
  if (place.offset < log_.first().offset || place.offset >= log_.committed().end.offset) return;
  if (!damage_.try_emplace(place.offset, place).second) return;
  context_.log(LogLevel::warning, "The log is damaged after position {}, and needs a peer's copy.",
               place.position);
  if (damage_.size() > damaged_places_max) damage_.erase(damage_.begin());
}

void Scrubber::forget_damage(const Cursor& from, const Cursor& until) {
  damage_.erase(damage_.lower_bound(from.offset), damage_.lower_bound(until.offset));
}

void Scrubber::examine(std::uint64_t offset) {
  const Prefix committed = log_.committed();
  if (offset >= committed.end.offset) return log_.drop_damaged_tail(committed);
  Cursor place = log_.start_before(offset);
  while (place.offset <= offset) {
    const Verified read = log_.segments().read(place, committed.end.offset);
    if (read.records.empty()) return report(place);
    place = read.end;
  }
}

void Scrubber::repair(const Cursor& place, const Verified& good) {
  log_.segments().write(place, good.records);
  forget_damage(place, good.end);
  const std::uint64_t committed = log_.committed().end.offset;
  if (good.end.offset < committed && log_.segments().read(good.end, committed).records.empty()) {
    damage_[good.end.offset] = good.end;
    return;
  }
  log_.segments().sync();
  ++repairs_;
  context_.log(LogLevel::info, "Repaired the log up to position {}.", good.end.position);
  // What lies behind the damage in this segment has not been looked at.
  log_place_ = good.end;
  next_ = context_.now;
}

void Scrubber::poll() {
  if (!damage_.empty()) snapshots_.trim_damage(damage_.begin()->second);
  std::erase_if(damage_, [this](const auto& each) {
    return each.first < log_.first().offset || each.first >= log_.committed().end.offset;
  });
  if (context_.now < next_) return;
  next_ = context_.now + context_.tuning.heartbeat;
  log_place_ ? check_log() : check_snapshot();
}

void Scrubber::check_log() {
  const Cursor place = log_place_->offset > log_.first().offset ? *log_place_ : log_.first();
  const std::uint64_t committed = log_.committed().end.offset;
  if (place.offset >= committed) {
    log_place_.reset();
    snapshot_offset_ = 0;
    return;
  }
  const Verified read = log_.segments().read(place, committed);
  if (read.records.empty()) report(place);
  // A read that failed once may work now.
  if (!read.records.empty()) forget_damage(place, read.end);
  log_place_ = read.records.empty() ? log_.segments().start_after(place.offset) : read.end;
  // A log that grows as fast as this reads would keep it from the snapshot.
  if (read.end.offset == committed) log_place_.reset();
  snapshot_offset_ = 0;
}

void Scrubber::check_snapshot() {
  const auto& header = snapshots_.current();
  if (header && snapshot_offset_ < header->size) {
    const Bytes block = read_snapshot_block(context_.disk, *header, snapshot_offset_, buffer_);
    snapshot_offset_ += block.size();
    if (block.empty()) snapshots_.on_damage();
    return;
  }
  if (header && !read_snapshot_header(context_.disk)) snapshots_.on_damage();
  log_place_ = Cursor{};
  next_ = context_.now + silences_between_passes * context_.tuning.silence;
}

}  // namespace rondo::replica
