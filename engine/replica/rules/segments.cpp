#include "engine/replica/rules/segments.hpp"

#include <charconv>
#include <utility>

#include <fmt/format.h>

namespace rondo::replica {
namespace {

constexpr std::string_view spare_suffix = ".spare";

std::string segment_name(const Cursor& start) {
  return fmt::format("{:020}-{}-{}.log", start.offset, start.position, start.epoch);
}

std::optional<Cursor> parse_segment_name(const std::string& name) {
  Cursor start;
  const char* const end = name.data() + name.size();
  const char* at = name.data();
  for (std::uint64_t* number : {&start.offset, &start.position, &start.epoch}) {
    at = std::from_chars(at, end, *number).ptr;
    if (at != end) ++at;
  }
  return name == segment_name(start) ? std::optional{start} : std::nullopt;
}

}  // namespace

Segments::Segments(Disk& disk, const Tuning& tuning) : disk_(disk), tuning_(tuning) {
  for (const std::string& name : disk_.list()) {
    if (name.ends_with(spare_suffix)) disk_.remove(name);
    const auto start = parse_segment_name(name);
    if (!start) continue;
    // A power cut can bring back a segment that was cut off, beside the one that took its place.
    if (const auto twin = segments_.find(start->offset); twin != segments_.end()) {
      if (twin->second.start.epoch > start->epoch) {
        disk_.remove(name);
        continue;
      }
      remove(twin);
    }
    resize(segments_[start->offset] = {*start, name}, disk_.size(name));
  }
}

Segments::Map::iterator Segments::covering(std::uint64_t offset) {
  const auto after = segments_.upper_bound(offset);
  return after == segments_.begin() ? segments_.end() : std::prev(after);
}

Verified Segments::read(const Cursor& from, std::uint64_t until) {
  const auto segment = covering(from.offset);
  if (segment == segments_.end() || from.offset >= until) return {{}, from};
  if (const auto next = start_after(from.offset)) until = std::min(until, next->offset);

  const auto read_bytes = [&](std::uint64_t size) {
    const MutableBytes room = room_in(buffer_, std::min(size, until - from.offset));
    return room.first(disk_.read(segment->second.name, from.offset - segment->first, room));
  };
  Bytes bytes = read_bytes(std::max(tuning_.piece, sizeof(RecordHeader)));
  const std::size_t body = Reader{bytes}.get<RecordHeader>().size;
  if (body <= record_body_max && sizeof(RecordHeader) + body > bytes.size())
    bytes = read_bytes(sizeof(RecordHeader) + body);
  return verify(bytes, from, until);
}

Prefix Segments::scan(Prefix prefix, std::uint64_t until) {
  for (Bytes records; !(records = read(prefix.end, until).records).empty();) {
    while (const auto record = take_record(records)) advance(prefix, *record);
  }
  return prefix;
}

void Segments::open(const Cursor& start) {
  RONDO_ASSERT(!segments_.contains(start.offset));
  // Otherwise each file would in time be as long as the longest segment.
  if (const auto last = covering(start.offset);
      last != segments_.end() && std::exchange(last->second.reused, 0) > last->second.size) {
    disk_.truncate(last->second.name, last->second.size);
  }
  Segment& segment = segments_[start.offset] = {start, segment_name(start)};
  if (spares_.empty()) return;
  const Segment spare = std::move(spares_.back());
  spares_.pop_back();
  segment.reused = spare.size;
  disk_.rename(spare.name, segment.name);
}

void Segments::write(Cursor at, Bytes records) {
  while (!records.empty()) {
    const std::uint64_t full = std::clamp(bytes_ / 8, tuning_.segment_min, tuning_.segment_max);
    const auto has_room = [&](const Segment& segment) {
      const std::uint64_t within = at.offset - segment.start.offset;
      return within < segment.size || (within == segment.size && within < full);
    };
    if (const auto last = covering(at.offset); last == segments_.end() || !has_room(last->second))
      open(at);
    Segment& file = covering(at.offset)->second;
    std::uint64_t stop = file.start.offset + std::max(full, file.size);
    if (const auto next = start_after(at.offset)) stop = std::min(stop, next->offset);

    const Bytes from_here = records;
    const std::uint64_t within = at.offset - file.start.offset;
    while (!records.empty() && at.offset < stop) at = take_record(records)->header.end;
    const Bytes part = from_here.first(from_here.size() - records.size());
    // Noted first, so that a cut also removes what a failed write has left.
    resize(file, std::max(file.size, within + part.size()));
    unsynced_.insert(file.name);
    disk_.write(file.name, within, part);
  }
}

void Segments::rewrite(Cursor from, std::uint64_t until) {
  for (Verified piece; !(piece = read(from, until)).records.empty(); from = piece.end)
    write(from, piece.records);
}

void Segments::cut(std::uint64_t from, std::uint64_t until) {
  for (auto each = segments_.lower_bound(from); each != segments_.end() && each->first < until;)
    each = remove(each);
  const auto last = covering(from);
  if (last == segments_.end() || last->first == from) return;
  Segment& file = last->second;
  if (last->first + file.size <= from) return;
  unsynced_.insert(file.name);
  disk_.truncate(file.name, from - last->first);
  resize(file, from - last->first);
}

void Segments::trim(std::uint64_t before, std::uint64_t spare) {
  for (const Segment& kept : spares_) spare -= std::min(spare, kept.size);
  while (segments_.size() > 1 && std::next(segments_.begin())->first <= before) {
    const Segment& oldest = segments_.begin()->second;
    if (oldest.size > 0 && oldest.size <= spare) {
      spare -= oldest.size;
      const Segment kept{.name = oldest.name + std::string{spare_suffix}, .size = oldest.size};
      disk_.rename(oldest.name, kept.name);
      spares_.push_back(kept);
    }
    remove(segments_.begin());
  }
}

void Segments::drop_spares() {
  for (; !spares_.empty(); spares_.pop_back()) disk_.remove(spares_.back().name);
}

Segments::Map::iterator Segments::remove(Map::iterator segment) {
  disk_.remove(segment->second.name);
  unsynced_.erase(segment->second.name);
  resize(segment->second, 0);
  return segments_.erase(segment);
}

void Segments::resize(Segment& segment, std::uint64_t size) {
  bytes_ += size - std::exchange(segment.size, size);
}

Cursor Segments::start_before(std::uint64_t offset, std::uint64_t position) const {
  for (auto each = segments_.upper_bound(offset); each != segments_.begin();) {
    if ((--each)->second.start.position <= position) return each->second.start;
  }
  return {};
}

std::optional<Cursor> Segments::start_after(std::uint64_t offset) const {
  const auto after = segments_.upper_bound(offset);
  return after == segments_.end() ? std::nullopt : std::optional{after->second.start};
}

void Segments::sync() {
  while (!unsynced_.empty()) {
    try {
      disk_.sync(*unsynced_.begin());
    } catch (const DiskError&) {
      disk_.drop_cache(*unsynced_.begin());
      throw;
    }
    unsynced_.erase(unsynced_.begin());
  }
}

void Segments::drop_cache(std::uint64_t from) {
  for (const auto& [offset, segment] : segments_) {
    if (offset + segment.size > from) disk_.drop_cache(segment.name);
  }
}

void Segments::mark_unsynced(std::uint64_t from) {
  for (const auto& [offset, segment] : segments_) {
    if (offset + segment.size > from) unsynced_.insert(segment.name);
  }
}

std::vector<std::string> Segments::take_unsynced() {
  const std::set<std::string> names = std::exchange(unsynced_, {});
  return {names.begin(), names.end()};
}

}  // namespace rondo::replica
