#pragma once

// The daemon's end of a client's submit queue. The client can write anything there at any moment,
// so every position and length is checked before use. Whatever it finds, the reader stays within
// the shared memory and does bounded work.

#include "engine/groups/client.hpp"
#include "engine/groups/name.hpp"
#include "engine/ipc/layout.hpp"

namespace rondo::engine {

class SubmitReader {
 public:
  explicit SubmitReader(const Region& region) : region_(region) {}

  // Looks for new commits, which peek() alone does not. True if there are any, or there is damage.
  bool refresh() {
    // So that a message's cache miss overlaps that of the position.
    __builtin_prefetch(&region_.submit[offset()]);
    const std::uint64_t committed = region_.header.committed.load(std::memory_order_acquire);
    return committed != tail_ && advance_tail(committed);
  }

  const Submission& peek();
  // If that is a run, it now ends with the message that passes `bytes`.
  void shorten(std::size_t bytes);
  void release();

  std::size_t waiting() const { return tail_ - head_; }
  // The next peek() is the first to give it.
  bool at_fresh_submission() const { return next_.kind == Submission::Kind::none && waiting() > 0; }
  std::uint64_t released() const { return released_; }
  // What lay beyond the damage is dropped.
  bool damaged() const { return damaged_; }

 private:
  bool advance_tail(std::uint64_t committed);
  bool parse();
  bool parse_run(Bytes bytes, std::size_t target);
  bool parse_command(Bytes bytes);
  std::size_t offset() const { return head_ & (region_.submit.size() - 1); }

  Region region_;
  std::uint64_t released_ = 0;
  std::uint64_t head_ = 0;
  std::uint64_t tail_ = 0;
  bool damaged_ = false;

  bool addressed_ = false;
  GroupName address_;
  Guarantee guarantee_ = Guarantee::agreed;

  Submission next_;
  std::size_t next_extent_ = 0;
  GroupName subject_;  // Of a join or leave.
};

}  // namespace rondo::engine
