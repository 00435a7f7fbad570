#pragma once

// What the groups tell a client: messages, and the changes from which its library builds views.
// These go into the delivery queue as they are, so they are part of the queue layout.

#include <cstdint>
#include <string_view>

#include <rondo/events.hpp>

#include "srp/bytes.hpp"

namespace rondo::engine {

struct Notice {
  enum class Kind : std::uint8_t {
    run = 1,  // `detail` is the guarantee.
    part,     // Likewise. The body is a PartHead and the bytes.
    present,  // The body is Members who were there first, ahead of the client's own `joined`.
    joined,
    left,     // `detail` is the cause.
    refused,  // The client's own join.
    arrived,  // The body is Members that a new ring brings, ahead of its `ring`.
    ring,     // The body is a RingHead, its node ids, and since 0.2.0 the short sequence.
    health,   // `member.node` is the peer, `member.pid` the ring, `detail` faulty; the body, why.
    gap,      // To an observer. The body is a GapHead.
  };

  Kind kind{};
  std::uint8_t detail = 0;
  Member member;
  std::string_view group;
  Bytes body;
  std::span<const Bytes> body_rest;  // It goes on in these. A client reads it in one piece.
  // If messages end in this notice: the Stamp of the first, and for the daemon their number.
  Bytes stamp;
  std::uint16_t messages = 0;

  std::size_t body_size() const {
    std::size_t size = body.size();
    for (const Bytes piece : body_rest) size += piece.size();
    return size;
  }
};

struct GapHead {
  Position first;
  Position last;
  std::uint64_t messages = 0;
};

struct RingHead {
  std::uint64_t seq = 0;
  std::uint32_t representative = 0;
  std::uint8_t transitional = 0;
  std::uint8_t quorate = 0;
  std::uint8_t nodes = 0;   // How many ids follow.
  std::uint8_t stayed = 0;  // Then those of the nodes whose members are kept.
};

}  // namespace rondo::engine
