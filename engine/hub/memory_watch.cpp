#include "engine/hub/memory_watch.hpp"

#include <algorithm>

#include <fcntl.h>
#include <sys/inotify.h>
#include <unistd.h>

namespace rondo::engine {
namespace {

std::string path_of(int file) { return "/proc/self/fd/" + std::to_string(file); }

}  // namespace

MemoryWatch::MemoryWatch() : inotify_(::inotify_init1(IN_CLOEXEC | IN_NONBLOCK)) {}

bool MemoryWatch::begin(std::size_t slot, int file) {
  const int watch =
      ::inotify_add_watch(descriptor(), path_of(file).c_str(), IN_MODIFY | IN_ONESHOT);
  if (watch >= 0) watches_[slot] = watch;
  return watch >= 0;
}

void MemoryWatch::end(std::size_t slot) {
  if (const auto ended = watches_.extract(slot)) ::inotify_rm_watch(descriptor(), ended.mapped());
}

// Each event is of a file, and so has no name behind it.
std::vector<std::size_t> MemoryWatch::take_changed() {
  std::vector<std::size_t> slots;
  for (inotify_event event{}; ::read(descriptor(), &event, sizeof event) == sizeof event;) {
    if ((event.mask & IN_MODIFY) == 0) continue;
    const auto at = std::ranges::find(watches_, event.wd, &decltype(watches_)::value_type::second);
    if (at != watches_.end()) slots.push_back(watches_.extract(at).key());
  }
  return slots;
}

OwnedFd MemoryWatch::open_for_client(int file) {
  return OwnedFd(::open(path_of(file).c_str(), O_RDWR | O_CLOEXEC));
}

}  // namespace rondo::engine
