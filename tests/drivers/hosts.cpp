#include "tests/drivers/hosts.hpp"

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>

#include "drivers/error.hpp"

namespace rondo::drivers::test {
namespace {

Descriptor current_namespace() {
  return Descriptor(
      checked(::open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC), "open a namespace"));
}

bool unshare_namespaces() {
  const uid_t user = ::geteuid();
  const gid_t group = ::getegid();
  if (user == 0) {
    checked(::unshare(CLONE_NEWNET | CLONE_NEWNS), "make namespaces");
  } else {
    if (::unshare(CLONE_NEWUSER | CLONE_NEWNET | CLONE_NEWNS) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << "0 " + std::to_string(user) + " 1";
    std::ofstream("/proc/self/gid_map") << "0 " + std::to_string(group) + " 1";
  }
  if (::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 && user != 0) return false;
  checked(::mount("tmpfs", "/run", "tmpfs", 0, nullptr), "mount /run");
  ::mount("bpf", "/sys/fs/bpf", "bpf", 0, nullptr);  // libxdp pins its programs there.
  return true;
}

}  // namespace

bool leave_the_machine() {
  static const bool left = unshare_namespaces();
  return left;
}

bool really_root() {
  std::uint64_t inside = 1;
  std::uint64_t outside = 1;
  std::uint64_t count = 0;
  std::ifstream("/proc/self/uid_map") >> inside >> outside >> count;
  return ::geteuid() == 0 && count == UINT32_MAX;
}

Host::Host() {
  const Visit coming_back(current_namespace());
  checked(::unshare(CLONE_NEWNET), "make a network namespace");
  namespace_ = current_namespace();
}

void Host::ip(const std::string& lines) const {
  const Visit visit(namespace_);
  FILE* input = ::popen("PATH=$PATH:/usr/sbin:/sbin ip -batch -", "w");
  if (input == nullptr) refuse("Cannot run ip.");
  std::fputs((lines + "\n").c_str(), input);
  if (::pclose(input) != 0) refuse("ip failed on: " + lines);
}

std::string Host::path() const {
  return "/proc/" + std::to_string(::getpid()) + "/fd/" + std::to_string(namespace_.get());
}

Host::Visit::Visit(const Descriptor& target) : home_(current_namespace()) {
  checked(::setns(target.get(), CLONE_NEWNET), "enter a namespace");
}

Host::Visit::~Visit() {
  if (::setns(home_.get(), CLONE_NEWNET) != 0) std::abort();
}

}  // namespace rondo::drivers::test
