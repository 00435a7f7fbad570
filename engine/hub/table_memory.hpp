#pragma once

// Room for the groups' tables. All the addresses that they can ever need are reserved at the start,
// so the token core takes from them without the heap and without a lock, and pages come only as
// they are used. The groups reuse what they have been given, so nothing comes back here.
//
// The addresses map a file that is no longer than what is in use, because mlockall() would fill
// anything else. Lengthening it waits for nothing, since no other thread or process has the file.

#include <memory_resource>

#include <unistd.h>

#include "engine/groups/groups.hpp"
#include "engine/ipc/system.hpp"

namespace rondo::engine {

class TableMemory final : public std::pmr::memory_resource {
 private:
  static constexpr std::size_t step = std::size_t{4} << 20;

  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    const std::size_t start = (used_ + alignment - 1) / alignment * alignment;
    used_ = start + bytes;
    if (used_ > length_) {
      length_ = used_ + step;
      const bool lengthened = ::ftruncate(file_.get(), static_cast<off_t>(length_)) == 0;
      RONDO_ASSERT(lengthened && used_ <= Groups::memory_max);
    }
    return mapping_.data() + start;
  }
  void do_deallocate(void* /*block*/, std::size_t /*bytes*/, std::size_t /*alignment*/) override {}
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  std::size_t used_ = 0;
  std::size_t length_ = step;
  OwnedFd file_ = make_shared_memory(length_, true);
  SharedMapping mapping_{file_.get(), Groups::memory_max};
};

}  // namespace rondo::engine
