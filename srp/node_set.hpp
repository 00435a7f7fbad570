#pragma once

// A set of up to max_nodes node ids, held without allocating. It is kept in ascending order, which
// is also the order in which the token goes round.

#include <algorithm>
#include <array>
#include <initializer_list>

#include "srp/assert.hpp"
#include "srp/ids.hpp"

namespace rondo::srp {

class NodeSet {
 public:
  NodeSet() = default;
  NodeSet(std::initializer_list<NodeId> ids) {
    for (const NodeId id : ids) insert(id);
  }

  const NodeId* begin() const { return ids_.data(); }
  const NodeId* end() const { return ids_.data() + size_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  NodeId operator[](std::size_t index) const {
    RONDO_ASSERT(index < size_);
    return ids_[index];
  }

  // size() if absent.
  std::size_t index_of(NodeId id) const {
    // A binary search without branches, which the processor would guess wrongly half the time.
    std::size_t at = 0;
    for (std::size_t left = size_; left > 1; left -= left / 2)
      at += ids_[at + left / 2] <= id ? left / 2 : 0;
    return ids_[at] == id ? at : size_;
  }
  bool contains(NodeId id) const { return index_of(id) != size_; }
  bool includes(const NodeSet& other) const {
    return std::includes(begin(), end(), other.begin(), other.end());
  }
  NodeId after(NodeId id) const {
    RONDO_ASSERT(contains(id));
    return ids_[(index_of(id) + 1) % size_];
  }

  // A full set stays as it is, because peers can name more nodes than a ring may hold.
  void insert(NodeId id) {
    const bool highest = empty() || ids_[size_ - 1] < id;  // As when a packet is decoded.
    if (size_ == max_nodes || (!highest && contains(id))) return;
    std::size_t at = size_++;
    for (; at > 0 && ids_[at - 1] > id; --at) ids_[at] = ids_[at - 1];
    ids_[at] = id;
  }

  NodeSet operator|(const NodeSet& other) const {
    NodeSet result = *this;
    for (const NodeId id : other) result.insert(id);
    return result;
  }
  NodeSet operator&(const NodeSet& other) const {
    return where([&](NodeId id) { return other.contains(id); });
  }
  NodeSet operator-(const NodeSet& other) const {
    return where([&](NodeId id) { return !other.contains(id); });
  }
  template <class Predicate>
  NodeSet where(Predicate keep) const {
    NodeSet result;
    for (const NodeId id : *this) {
      if (keep(id)) result.ids_[result.size_++] = id;
    }
    return result;
  }
  bool operator==(const NodeSet& other) const {
    return std::equal(begin(), end(), other.begin(), other.end());
  }

 private:
  std::array<NodeId, max_nodes> ids_{};
  std::size_t size_ = 0;
};

}  // namespace rondo::srp
