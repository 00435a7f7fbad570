#pragma once

// The memory that a client shares with the daemon: a Header, the submit queue, the bulk area and
// the delivery segments. It is sparse; only what has been used takes room. The daemon keeps its own
// copy of all that it relies on, and checks whatever it reads here.

#include <atomic>
#include <cstdint>

#include <rondo/events.hpp>

#include "srp/bytes.hpp"

namespace rondo::engine {

// Covers this file, the notices of engine/groups/notice.hpp, and the socket's messages. Release 1
// refuses any other value, so the layout grows by the features of handshake.hpp instead.
inline constexpr std::uint32_t layout_version = 1;

// Two cache lines, since processors fetch them in pairs.
inline constexpr std::size_t line_pair = 128;

// What the thread that reads has done since it last did so.
enum class ReaderState : std::uint32_t {
  reading,
  refused,  // It has found the submit queue full.
  blocked,  // It waits for its own messages to go, and will not read before that.
};

// Positions count bytes from the start of the session and never wrap. Fields are grouped by who
// writes them and how often.
struct Header {
  // Written by the client.
  alignas(line_pair) std::atomic<std::uint64_t> committed;
  alignas(line_pair) std::atomic<std::uint64_t> consumed;
  alignas(line_pair) std::atomic<std::uint64_t> wake_request;  // Each is answered by one byte.
  std::atomic<std::uint64_t> room_wanted;                      // A value of `released`.
  std::atomic<std::uint64_t> flush_wanted;                     // A value of `settled`.
  // The least that would do in place of `room_wanted`. Release 1 leaves it zero, and ignores it.
  std::atomic<std::uint64_t> room_needed;

  // Written by the daemon.
  alignas(line_pair) std::atomic<std::uint64_t> released;
  std::atomic<std::uint64_t> settled;  // Submissions up to here have been delivered on this node.
  std::atomic<std::uint64_t> written;  // For status only.

  alignas(line_pair) std::atomic<std::uint64_t> doorbell;  // Send a byte for each value but zero.
  std::atomic<Status> refusal;                             // Once set, later commits are not sent.
  std::atomic<std::uint32_t> quorate;

  alignas(line_pair) std::atomic<std::uint64_t> wake_answered;
  std::atomic<std::uint64_t> room_granted;
  std::atomic<std::uint64_t> resume_at;  // Wake the daemon when `consumed` gets here, if not zero.
  std::atomic<std::uint32_t> progress;   // A futex: a request was granted, or the session is over.
  std::atomic<std::uint32_t> ended;      // Nothing more will be delivered.

  // Release 1 leaves the rest zero, and reads none of it.
  static constexpr std::uint32_t locked_by_daemon = 1U << 30;
  alignas(line_pair) std::atomic<std::uint32_t> send_lock;  // See engine/client/send_lock.hpp.
  // Written by the client, under that lock. They are here for its forked children.
  std::atomic<std::uint32_t> claim_displaced;  // Some claim has been taken to be abandoned.
  // The bulk area fills from its start, and is reused once all that is in it has been released.
  std::uint64_t bulk_used;
  std::uint64_t bulk_held_until;

  // Written by the client.
  alignas(line_pair) std::atomic<ReaderState> reader_state;
  std::atomic<std::uint32_t> own_pid;  // If not zero, the pid that it wants to be known by.
  // Those of a new ring all come from one notice, and so do not move `consumed`.
  std::atomic<std::uint32_t> views_taken;
};

// Large enough for any processor's page.
inline constexpr std::size_t header_size = std::size_t{64} << 10;
static_assert(sizeof(Header) <= header_size && std::atomic<std::uint64_t>::is_always_lock_free);

struct Geometry {
  std::uint32_t submit_size = 1U << 20;  // A power of two.
  std::uint32_t bulk_size = max_message_size;
  std::uint32_t segment_size = 256U << 10;  // A power of two.
  std::uint32_t segments = 0;

  std::size_t delivery_offset() const { return header_size + submit_size + bulk_size; }
  std::size_t size() const { return delivery_offset() + std::size_t{segment_size} * segments; }
};

struct Region {
  Region(std::byte* base, const Geometry& geometry)
      : header(*reinterpret_cast<Header*>(base)),
        submit(base + header_size, geometry.submit_size),
        bulk(base + header_size + geometry.submit_size, geometry.bulk_size),
        delivery(base + geometry.delivery_offset(), base + geometry.size()),
        segment_size(geometry.segment_size) {}

  Header& header;
  MutableBytes submit;
  MutableBytes bulk;
  MutableBytes delivery;
  std::size_t segment_size;
};

// The submit queue holds runs, and between them these. Nothing straddles its end.
struct SubmitCommand {
  enum class Op : std::uint8_t {
    wrap = 1,  // Go on at the start of the queue.
    address,   // A name follows. It and the guarantee hold for the messages from here on.
    join,      // A name follows.
    leave,     // A name follows.
    large,     // A message in the bulk area.
  };

  std::uint16_t mark = 0;
  Op op{};
  Guarantee guarantee = Guarantee::agreed;
  std::uint32_t size = 0;  // Of the name or the message.
  std::uint32_t offset = 0;
};

// A delivery segment holds notices, each at a multiple of eight bytes: this, the name, the body.
// The reader watches `size` itself, so a small notice costs one cache miss.
struct NoticeHead {
  // Of the whole notice, and written last. Zero: nothing yet. With `jump`: the next segment.
  std::uint32_t size = 0;
  std::uint8_t kind = 0;
  std::uint8_t detail = 0;
  std::uint16_t name_size = 0;
  Member member;

  static constexpr std::uint32_t jump = 1U << 31;
  static constexpr std::uint8_t has_stamp = 0x80;  // In `kind`. It lies ahead of the body.
};

constexpr std::size_t notice_extent(std::size_t size) { return (size + 7) & ~std::size_t{7}; }

inline std::atomic_ref<std::uint32_t> size_word(std::byte* notice) {
  return std::atomic_ref(*reinterpret_cast<std::uint32_t*>(notice));
}

// Each side stores its news, fences, and then looks whether the other is asleep or about to be.
// One of the two is bound to see the other's store, so no wake-up is lost.
inline void full_fence() { std::atomic_thread_fence(std::memory_order_seq_cst); }

}  // namespace rondo::engine
