#include "engine/hub/session_memory.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace rondo::engine {
namespace {

constexpr std::size_t idle_size_max = std::size_t{512} << 10;
// Ahead of the sender. Its next messages then meet no page fault.
constexpr std::size_t kept_ahead = std::size_t{64} << 10;

// One more, for the segment that is being trimmed.
Geometry with_reserve(Geometry geometry) {
  geometry.segments += static_cast<std::uint32_t>(stretch_max / geometry.segment_size + 1);
  return geometry;
}

}  // namespace

// The reserve lies past the end of the file until it is needed, so that mlockall() cannot fill it.
SessionMemory::SessionMemory(const Geometry& geometry, bool elastic)
    : elastic_(elastic),
      geometry_(elastic ? with_reserve(geometry) : geometry),
      file_(make_shared_memory(geometry_.size() - (elastic ? stretch_max : 0), elastic)) {}

bool SessionMemory::add_reserve() {
  return ::ftruncate(descriptor(), static_cast<off_t>(geometry_.size())) == 0;
}

bool SessionMemory::worth_trimming(const Header& header) {
  const std::uint64_t activity =
      header.committed + header.released + header.written + header.consumed;
  if (!elastic_ || std::exchange(activity_, activity) != activity) return false;
  struct stat file{};
  return ::fstat(descriptor(), &file) == 0 &&
         static_cast<std::size_t>(file.st_blocks) * S_BLKSIZE > idle_size_max;
}

void SessionMemory::trim(Channel& channel) const {
  trim_submissions(channel.header());
  channel.for_each_free_segment([this](std::size_t index) {
    const std::size_t start = geometry_.delivery_offset() + index * geometry_.segment_size;
    discard(start, start + geometry_.segment_size);
  });
}

// A client that lies about these words loses only its own messages.
void SessionMemory::trim_submissions(Header& header) const {
  std::uint32_t free = 0;
  if (!header.send_lock.compare_exchange_strong(free, Header::locked_by_daemon)) return;
  if (const std::uint64_t committed = header.committed; committed == header.released) {
    const std::size_t cursor = header_size + committed % geometry_.submit_size;
    discard(header_size, cursor);
    discard(std::min(cursor + kept_ahead, header_size + geometry_.submit_size),
            geometry_.delivery_offset());
  }
  header.send_lock.store(0, std::memory_order_release);
}

// Whole pages only, since the kernel writes zeros to the rest.
void SessionMemory::discard(std::size_t from, std::size_t to) const {
  const auto page = static_cast<std::size_t>(::getpagesize());
  from = (from + page - 1) / page * page;
  to = to / page * page;
  if (from >= to) return;
  ::fallocate(descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(from),
              static_cast<off_t>(to - from));
}

}  // namespace rondo::engine
