#include "srp/commit.hpp"

namespace rondo::srp {

CommitPage CommitToken::page(std::size_t number) const {
  CommitPage page{ring, static_cast<std::uint8_t>(hop), static_cast<std::uint8_t>(members.size()),
                  static_cast<std::uint8_t>(number)};
  page.features = features;
  std::copy_n(members.begin() + page.first(), page.size(), page.members.begin());
  std::copy_n(entries.begin() + page.first(), page.size(), page.entries.begin());
  return page;
}

const CommitToken* CommitAssembly::add(const CommitPage& page) {
  if (page.ring != token_.ring || page.hop != token_.hop || page.member_count != member_count_) {
    token_.ring = page.ring;
    token_.hop = page.hop;
    member_count_ = page.member_count;
    missing_ = (std::size_t{2} << ((member_count_ - 1) / CommitPage::entries_max)) - 1;
  }
  std::copy_n(page.members.begin(), page.size(), ids_.begin() + page.first());
  std::copy_n(page.entries.begin(), page.size(), token_.entries.begin() + page.first());
  token_.features = page.features;
  missing_ &= ~(std::size_t{1} << page.number);
  if (missing_ != 0) return nullptr;

  token_.members = {};
  NodeId last = NodeId::nobody;
  for (const NodeId id : std::span{ids_}.first(member_count_)) {
    if (id <= last) return nullptr;
    token_.members.insert(id);
    last = id;
  }
  return token_.members[0] == token_.ring.representative ? &token_ : nullptr;
}

}  // namespace rondo::srp
