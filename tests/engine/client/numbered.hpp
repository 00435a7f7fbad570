#pragma once

#include "tests/engine/hub/rig.hpp"

namespace rondo::test {

// Numbered messages of 1 KiB, until the queue is full.
inline void fill_queue(Session& sender, std::string_view group, std::uint64_t& sent) {
  std::span<std::byte> buffer;
  for (; sender.claim(group, 1024, buffer) == Status::ok; ++sent) {
    std::memcpy(buffer.data(), &sent, sizeof sent);
    ASSERT_EQ(sender.commit(buffer.size()), Status::ok);
  }
}

// Until the group is throttled.
inline void flood(Rig& rig, Session& sender, std::uint64_t& sent) {
  for (std::uint64_t before = sent - 1; std::exchange(before, sent) != sent; rig.settle()) {
    fill_queue(sender, "g", sent);
  }
}

// Reads up to `most` of them, which must follow each other without a gap.
inline Status read_numbered(Session& reader, std::uint64_t& read, std::uint64_t most = UINT64_MAX) {
  for (; most > 0; --most) {
    const Batch& batch = reader.receive(no_wait, 1);
    if (batch.status != Status::ok) return batch.status;
    if (batch.messages.empty()) continue;
    EXPECT_EQ(Reader(batch.messages[0].payload).get<std::uint64_t>(), read++);
  }
  return Status::ok;
}

}  // namespace rondo::test
