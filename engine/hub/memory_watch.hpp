#pragma once

// Tells the control plane when a client has punched a hole in its session's memory, or has resized
// or written to the file. The token core waits whenever it touches a page that is being punched, so
// such a client has to go. No seal can forbid it, because the daemon punches holes in that file
// too. Stores through a mapping are not reported.

#include <map>
#include <vector>

#include "engine/ipc/system.hpp"

namespace rondo::engine {

class MemoryWatch {
 public:
  MemoryWatch();

  // Readable when there is news. Negative if the kernel refuses to watch.
  int descriptor() const { return inotify_.get(); }

  // False if the kernel refuses. A watch keeps its file's pages, so each must be ended.
  bool begin(std::size_t slot, int file);
  void end(std::size_t slot);
  // The slots whose files have changed. They are watched no more.
  std::vector<std::size_t> take_changed();

  // The descriptor that a client must be given, since the kernel does not report what is done
  // through the one that made the file. None without /proc.
  static OwnedFd open_for_client(int file);

 private:
  OwnedFd inotify_;
  std::map<std::size_t, int> watches_;  // By slot.
};

}  // namespace rondo::engine
