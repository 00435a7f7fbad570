#pragma once

// Counts what an observer misses while it is too far behind. Only messages are left out. Any other
// notice closes the gap first, so the observer still sees every view in its place.

#include <optional>
#include <utility>

#include "engine/groups/notice.hpp"

namespace rondo::engine {

class GapCounter {
 public:
  static bool may_skip(const Notice& notice) {
    return notice.kind == Notice::Kind::run || notice.kind == Notice::Kind::part;
  }

  void skip(const Notice& notice) {
    if (!open_) open_ = GapHead{};
    if (notice.messages == 0) return;
    const Position first = Reader(notice.stamp).get<Stamp>().position;
    if (open_->messages == 0) open_->first = first;
    open_->last = first;
    open_->last.index += notice.messages - 1;
    open_->messages += notice.messages;
  }

  // Calls `post` with the notice of the gap, if there is one. It has no messages if only the middle
  // of a large one was skipped.
  template <class Post>
  void close(const Post& post) {
    if (!open_) return;
    const GapHead gap = *std::exchange(open_, std::nullopt);
    post(Notice{.kind = Notice::Kind::gap, .body = std::as_bytes(std::span{&gap, 1})});
  }

 private:
  std::optional<GapHead> open_;
};

}  // namespace rondo::engine
