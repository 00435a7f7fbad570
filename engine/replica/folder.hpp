#pragma once

// The real disk.

#include <functional>
#include <future>
#include <list>

#include "engine/file/file.hpp"
#include "engine/ipc/system.hpp"
#include "engine/replica/rules/disk.hpp"

namespace rondo::replica {

class Folder final : public Disk {
 public:
  // Makes it if need be, and locks it. Throws LogError. If it is `eager`, large writes start for
  // the disk at once, since a sync will follow.
  Folder(const std::string& path, bool eager);

  std::vector<std::string> list() override;
  std::uint64_t size(const std::string& name) override;
  std::size_t read(const std::string& name, std::uint64_t offset, MutableBytes into) override;
  void tolerate_read_errors() override { tolerates_read_errors_ = true; }
  void write(const std::string& name, std::uint64_t offset, Bytes bytes) override;
  void truncate(const std::string& name, std::uint64_t size) override;
  void rename(const std::string& from, const std::string& to) override;
  void remove(const std::string& name) override;
  void sync(const std::string& name) override;
  void start_sync(std::vector<std::string> names) override;
  bool syncing() override;
  void drop_cache(const std::string& name) override;
  BootId boot_id() override { return boot_id_; }

 private:
  struct OpenFile {
    std::string name;
    engine::OwnedFd descriptor;
  };

  // Gives -1 if there is no such file, and it is not to be made.
  int open(const std::string& name, bool make);
  void forget(const std::string& name);
  void unlink_with(const std::string& name, const std::function<void()>& call);
  void sync_names() const;
  [[noreturn]] void fail(const char* action, const std::string& name) const;

  std::filesystem::path path_;
  engine::File lock_;
  engine::File folder_;
  BootId boot_id_;
  bool eager_;
  std::list<OpenFile> open_;  // The last used first.
  bool names_changed_ = true;
  std::future<void> freeing_;
  std::future<void> background_;  // Last, so that it ends before the rest.
  bool tolerates_read_errors_ = false;
};

}  // namespace rondo::replica
