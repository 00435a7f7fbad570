#pragma once

// The commit token, which turns the members that Gather agreed on into a ring. It goes round twice.
// On the first round each member fills in what it has of its old ring, and on the second each reads
// all the entries. The member at index i receives it at hops i and size + i, and the representative
// at size and 2 * size.
//
// The paper has one packet, but 64 members outgrow a frame, so the token travels in pages. A node
// acts only once it has every page of one ring and hop. A sender never changes a hop's contents, so
// pages from different resends fit together, and a lost page is just a lost token.
//
// The token also settles the ring's features. The representative proposes those that every member
// has announced, and on the first round each member takes out any that it lacks. All read the same
// result on the second round, so they agree even if an announcement was out of date. Release 1
// announces none, and so is sent only the form that it knows.

#include "srp/wire.hpp"

namespace rondo::srp {

struct CommitToken {
  RingId ring;
  std::size_t hop = 0;
  NodeSet members;
  std::array<CommitEntry, max_nodes> entries{};
  Features features;

  // Keeps only the features that a member with `supported` can use.
  void limit_features(Features supported) {
    features = supported.has(Feature::commit_features) ? features & supported : Features{};
  }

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
