#include "drivers/dpdk/memif_socket.hpp"

#include <algorithm>
#include <cstring>

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "drivers/error.hpp"
#include "drivers/host/sysfs.hpp"

namespace rondo::drivers {
namespace {

bool is_dead_socket_file(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  struct stat file{};
  if (path.size() >= sizeof address.sun_path || ::lstat(path.c_str(), &file) != 0 ||
      !S_ISSOCK(file.st_mode)) {
    return false;
  }
  path.copy(address.sun_path, path.size());
  // A live server's socket is of another type, so this fails differently and does not disturb it.
  const Descriptor trial(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open a socket"));
  const int result = ::connect(trial.get(), reinterpret_cast<sockaddr*>(&address), sizeof address);
  return result != 0 && errno == ECONNREFUSED;
}

bool same_file(const std::string& one, const std::string& other) {
  struct stat first{};
  struct stat second{};
  return ::stat(one.c_str(), &first) == 0 && ::stat(other.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

}  // namespace

MemifSocket::MemifSocket(const DeviceName& device)
    : server_(device.argument("role") == "server"),
      abstract_(device.argument("socket-abstract") != "no"),
      path_(device.argument("socket").value_or("/run/memif.sock")) {
  if (server_ && !abstract_ && is_dead_socket_file(path_)) ::unlink(path_.c_str());
}

// Ours differ from DPDK's in being closed on exec.
bool MemifSocket::is_dpdks_connection(int fd) const {
  sockaddr_un address{};
  socklen_t size = sizeof address;
  auto* name = reinterpret_cast<sockaddr*>(&address);
  if (::getpeername(fd, name, &size) != 0 || address.sun_family != AF_UNIX) return false;
  size = sizeof address;
  if ((server_ && ::getsockname(fd, name, &size) != 0) || ::fcntl(fd, F_GETFD) != 0) return false;

  const char* start = &address.sun_path[abstract_ ? 1 : 0];
  const std::string path(start, ::strnlen(start, sizeof address.sun_path - 1));
  return path == path_ || (!abstract_ && same_file(path, path_));
}

void MemifSocket::take_connection() {
  if (connection_.get() >= 0) return;
  const std::vector<int> open = open_descriptors();
  std::vector<int> found = open;
  std::erase_if(found, [this](int fd) { return !is_dpdks_connection(fd); });
  const Descriptor silent(::eventfd(0, EFD_CLOEXEC));
  if (found.size() != 1 || silent.get() < 0) return;

  connection_ = Descriptor(::fcntl(found.front(), F_DUPFD_CLOEXEC, 0));
  if (connection_.get() < 0) return;
  // One of these is the interrupt thread's epoll set; on the others the call does nothing.
  for (const int fd : open) ::epoll_ctl(fd, EPOLL_CTL_DEL, found.front(), nullptr);
  ::dup2(silent.get(), found.front());
}

// After the handshake, all that can come is a farewell.
bool MemifSocket::peer_left() const {
  pollfd source{connection_.get(), POLLIN};
  return ::poll(&source, 1, 0) == 1;
}

}  // namespace rondo::drivers
