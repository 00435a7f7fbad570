#pragma once

// A connection opens with one Greeting and one Answer, each a packet of its own with more bytes
// behind it. After that a session's socket carries only single bytes that say "wake up".
//
// The two sides of a session may be of different releases. Behind its greeting the client sends its
// Capabilities. Behind its answer the daemon sends its own release, and the features that both
// have, which are then the session's. Release 1 sends nothing there and reads nothing there, so
// with it a session has no features.

#include <optional>
#include <string>

#include <rondo/version.h>

#include "engine/groups/name.hpp"
#include "engine/ipc/layout.hpp"
#include "engine/ipc/system.hpp"
#include "srp/features.hpp"

namespace rondo::engine {

inline constexpr std::uint32_t handshake_magic = 0x4f444e52;  // "RNDO"
inline constexpr std::size_t handshake_text_max = 4096;

inline constexpr srp::Release this_release{RONDO_VERSION_MAJOR, RONDO_VERSION_MINOR,
                                           RONDO_VERSION_PATCH};
// Each addition to the queue layout takes a bit here.
//
// The delivery queue stretches for a blocked reader, and the daemon trims an idle session's memory.
inline constexpr srp::Features elastic_queues{1 << 0};
// The daemon heeds Header::own_pid. A client offers this only if it means to use it.
inline constexpr srp::Features stated_pid{1 << 1};
// A session may be in more than max_groups_per_session.
inline constexpr srp::Features many_groups{1 << 2};
// Messages come with their Stamp. It is offered only by a client that wants it, as is the next.
inline constexpr srp::Features stamped_notices{1 << 3};
// The client is an observer. It needs stamps too.
inline constexpr srp::Features observing{1 << 4};
// The client is not cut off for being stuck, and its queue stretches before it holds anyone back.
// What it sends waits while the ring waits for a quorum device.
inline constexpr srp::Features cluster_manager{1 << 5};

inline constexpr srp::Features usual_features = elastic_queues | many_groups;
inline constexpr srp::Features session_features =
    usual_features | stated_pid | stamped_notices | observing | cluster_manager;

enum class Purpose : std::uint16_t {
  session = 1,  // Answered with the queues.
  listing,      // Answered with memory that holds, per membership: Member, name length, name.
  request,      // Answered with memory that holds text.
  services,     // Answered with a second socket, for events; see services.hpp.
};

// The first two fields of both never change.
struct Greeting {
  std::uint32_t magic = handshake_magic;
  std::uint32_t version = layout_version;
  Purpose purpose{};
  std::uint16_t cluster_events = 0;
};

struct Answer {
  std::uint32_t magic = handshake_magic;
  std::uint32_t version = layout_version;
  std::uint32_t error = 0;  // An errno. The text then says why.
  Member member;
  Geometry geometry;
  std::uint64_t size = 0;  // Of the memory that comes with it.
};

// Never waits; false if it could not be sent. `memory` is a descriptor to enclose, unless negative.
bool send_packet(int socket, Bytes head, std::string_view text, int memory = -1);

struct ReceivedPacket {
  Bytes bytes;  // Empty if there was none.
  OwnedFd memory;
};

// Never waits.
ReceivedPacket receive_packet(int socket, MutableBytes buffer);

inline bool send_answer(int socket, const Answer& answer, std::string_view text, int memory = -1) {
  return send_packet(socket, bytes_of(answer), text, memory);
}

}  // namespace rondo::engine
