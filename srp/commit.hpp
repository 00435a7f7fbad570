#pragma once

#include "srp/wire.hpp"

namespace rondo::srp {

// The commit token goes round twice: members fill in their entries, then read everyone's. The
// member at index i receives it at hops i and size + i; the representative, at size and 2 * size.
struct CommitToken {
  RingId ring;
  std::size_t hop = 0;
  NodeSet members;
  std::array<CommitEntry, max_nodes> entries{};

  std::size_t pages() const {
    return (members.size() + CommitPage::entries_max - 1) / CommitPage::entries_max;
  }
  CommitPage page(std::size_t number) const;
};

class CommitAssembly {
 public:
  // The token, if this page completes a sound one. Valid until the next call.
  const CommitToken* add(const CommitPage& page);

 private:
  CommitToken token_;
  std::array<NodeId, max_nodes> ids_{};
  std::size_t member_count_ = 0;
  std::size_t missing_ = 0;  // A bit a page.
};

}  // namespace rondo::srp
