#pragma once

// The files that hold the log. Each is a stretch of whole records, and is named after the place
// where it starts. There may be holes between them. Which of their bytes count is for Log to say.

#include <map>
#include <set>

#include "engine/replica/rules/disk.hpp"
#include "engine/replica/rules/record.hpp"
#include "engine/replica/rules/settings.hpp"

namespace rondo::replica {

class Segments {
 public:
  Segments(Disk& disk, const Tuning& tuning);

  // About a piece of verified records, which lasts until the next read. It is empty only if the
  // record after `from` is missing or damaged, or ends beyond `until`.
  Verified read(const Cursor& from, std::uint64_t until = UINT64_MAX);
  // Goes on from `prefix` for as long as records can be read.
  Prefix scan(Prefix prefix, std::uint64_t until = UINT64_MAX);

  // Over whatever is there, which must be the same records or damage.
  void write(Cursor at, Bytes records);
  // Writes again what it can read, so that the next sync covers it.
  void rewrite(Cursor from, std::uint64_t until);
  // Starts a segment there, beyond all others.
  void open(const Cursor& start);
  // Removes all from the offset `from`, up to the segment that starts at `until`.
  void cut(std::uint64_t from, std::uint64_t until = UINT64_MAX);
  // Removes the segments that lie wholly before that offset. It keeps files of up to `spare` bytes
  // for new segments, since to overwrite a file costs far less than to extend one. Their old
  // records are harmless, because each names its own offset.
  void trim(std::uint64_t before, std::uint64_t spare = 0);
  void drop_spares();

  // The start of the last segment that has both numbers at or below these, or else zero.
  Cursor start_before(std::uint64_t offset, std::uint64_t position = UINT64_MAX) const;
  std::optional<Cursor> start_after(std::uint64_t offset) const;
  std::uint64_t bytes() const { return bytes_; }

  // If it fails, what it has given up can no longer be read, and so is found as damage.
  void sync();
  // The same for any sync that may have failed, of the records from this offset on.
  void drop_cache(std::uint64_t from);
  // After a restart, nothing from this offset on is known to have been synced.
  void mark_unsynced(std::uint64_t from);
  // For the caller to sync.
  std::vector<std::string> take_unsynced();

 private:
  struct Segment {
    Cursor start;
    std::string name;
    std::uint64_t size = 0;
    std::uint64_t reused = 0;  // The length of its file, if that was a spare.
  };
  using Map = std::map<std::uint64_t, Segment>;

  Map::iterator covering(std::uint64_t offset);
  Map::iterator remove(Map::iterator segment);
  void resize(Segment& segment, std::uint64_t size);

  Disk& disk_;
  const Tuning& tuning_;
  Map segments_;  // By the offset of their start.
  std::set<std::string> unsynced_;
  std::uint64_t bytes_ = 0;
  std::vector<Segment> spares_;
  std::string buffer_;
};

}  // namespace rondo::replica
