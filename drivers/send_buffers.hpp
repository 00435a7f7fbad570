#pragma once

// The buffers in which the token core builds its datagrams. Pollers read them in place, so a
// datagram is written once whatever networks it takes.
//
// Only the token core calls this, and it counts a poller's reference until it sees that the poller
// has finished. The buffer that was freed last is used next, since it is still in a cache.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

namespace rondo::drivers {

class SendBuffers {
 public:
  using Handle = std::uint32_t;

  // At most `held_max` references will be held at once.
  SendBuffers(std::size_t datagram_max, std::size_t held_max)
      : size_(datagram_max),
        stride_((datagram_max + 127) / 64 * 64),
        bytes_(std::make_unique_for_overwrite<std::byte[]>(stride_ *
                                                           (held_max + 1))),  // NOLINT(*-c-arrays)
        references_(held_max + 1) {
    free_.reserve(held_max);
    for (auto handle = static_cast<Handle>(held_max); handle > 0; --handle) free_.push_back(handle);
  }

  std::size_t datagram_max() const { return size_; }
  // There are pollers.
  bool shared() const { return references_.size() > 1; }

  // A buffer that no poller reads. It is the caller's until the next call.
  std::span<std::byte> next() {
    if (references_[current_] > 0) {
      if (free_.empty()) throw std::logic_error("More send buffers are held than were planned.");
      current_ = free_.back();
      free_.pop_back();
    }
    return {start(current_), size_};
  }

  // Keeps the bytes as they are until release(). They are copied unless built in next().
  Handle hold(std::span<const std::byte> datagram) {
    if (datagram.data() != start(current_))
      std::copy_n(datagram.data(), datagram.size(), next().data());
    ++references_[current_];
    return current_;
  }
  std::byte* start(Handle handle) const { return &bytes_[handle * stride_]; }
  void release(Handle handle) {
    if (--references_[handle] == 0 && handle != current_) free_.push_back(handle);
  }

 private:
  std::size_t size_;
  std::size_t stride_;                  // No cache line has bytes of two buffers.
  std::unique_ptr<std::byte[]> bytes_;  // NOLINT(*-c-arrays): its pages are left untouched.
  std::vector<std::uint16_t> references_;
  std::vector<Handle> free_;
  Handle current_ = 0;
};

}  // namespace rondo::drivers
