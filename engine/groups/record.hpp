#pragma once

// The records in which nodes tell each other of messages, joins, leaves and votes. A node's packets
// carry one stream of records, cut wherever a packet is full. Each packet starts with throttle
// words, which say that a reader is slow or has caught up. They stand outside the stream, so that
// they can overtake it. With the feature extended_groups the packet's head also has the time.

#include <algorithm>
#include <optional>

#include "engine/groups/name.hpp"
#include "engine/groups/run.hpp"

namespace rondo::engine {

enum class RecordKind : std::uint8_t {
  run = 1,
  part,
  join,
  leave,
  gone,  // The client leaves its groups, and sends nothing more but this again while any are left.
  member,   // One of the memberships that a node brings to a new ring.
  vote,     // Ends that list. Sent again when the node's quorum settings change.
  evict,    // The body is a Member, whose node is to end its session.
  command,  // The body is a NodeCommand.
};

struct RecordHead {
  std::uint32_t size = 0;  // Of the whole record.
  std::uint32_t pid = 0;
  std::uint32_t connection = 0;
  RecordKind kind{};
  std::uint8_t detail = 0;  // A Guarantee; for `gone`, a Cause.
  std::uint8_t name_size = 0;
  std::uint8_t answers_bulk = 0;  // See Client::answers_bulk(). Release 1 ignores it.
  std::uint16_t messages = 0;     // That end in this record. Only for counting.
  std::uint16_t prefixes = 0;     // Bytes of the body that are not payload. Likewise.
};
static_assert(sizeof(RecordHead) == 20 && Plain<RecordHead>);

inline constexpr std::size_t record_max = sizeof(RecordHead) + max_group_name_size + run_max;

// A client whose records are this large is sending faster than the token comes round.
inline constexpr std::size_t bulk_record_least = 4096;

// A throttle word is a client's slot, with this bit if its reader is behind.
inline constexpr std::uint16_t throttle_on = 0x8000;
// With extended_groups: 32 bits follow, the bytes that the reader has taken since the last word.
inline constexpr std::uint16_t throttle_read = 0x4000;

// A record as it came. Its first `front_least` bytes lie together, and so its head and name. A
// body may go on in further pieces.
struct RecordBytes {
  static constexpr std::size_t front_least = 192;

  Bytes front;
  std::span<const Bytes> rest;
};
static_assert(sizeof(RecordHead) + max_group_name_size + sizeof(PartHead) <=
              RecordBytes::front_least);

struct Record {
  RecordHead head;
  std::string_view group;
  Bytes body;
  std::span<const Bytes> body_rest;

  std::size_t body_size() const { return head.size - sizeof head - group.size(); }
  // Bytes that the body lacks are zero, and those beyond are ignored.
  template <Plain T>
  T body_as() const {
    T value{};
    Writer writer(std::as_writable_bytes(std::span{&value, 1}));
    const auto put = [&](Bytes piece) {
      writer.put_bytes(piece.first(std::min(piece.size(), writer.room())));
    };
    put(body);
    std::ranges::for_each(body_rest, put);
    return value;
  }
  std::size_t payload_bytes() const {
    return body_size() - std::min<std::size_t>(head.prefixes, body_size());
  }
};

inline std::optional<Record> decode_record(const RecordBytes& whole) {
  Reader reader(whole.front);
  const auto head = reader.get<RecordHead>();
  const std::string_view group = as_text(reader.take(head.name_size));
  if (!reader.ok() || group.size() > max_group_name_size) return std::nullopt;
  return Record{head, group, reader.rest(), whole.rest};
}

}  // namespace rondo::engine
