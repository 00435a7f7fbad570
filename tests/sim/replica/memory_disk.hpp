#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>

#include "engine/replica/rules/disk.hpp"
#include "tests/sim/random.hpp"

namespace rondo::sim {

// Ends a process in the middle of a call. It is no std::exception, so that nothing handles it.
struct Killed {};

// A replica's folder. It keeps what programs see apart from what a power cut would leave, and does
// the worst that replica::Disk allows.
class MemoryDisk final : public replica::Disk {
 public:
  // The process that has the folder open.
  class User {
   public:
    // Before each call that changes anything. False if it dies during that call.
    virtual bool survives_call() = 0;
    virtual void wait_for_sync() = 0;

   protected:
    ~User() = default;
  };

  MemoryDisk(User& user, std::uint64_t seed) : user_(user), random_(seed) {}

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
  replica::BootId boot_id() override { return {boots_, 1}; }

  // For a new process, after the last was killed. It is starting until the second is called.
  void reopen();
  void end_start() { starting_ = false; }
  void cut_power();
  // As when memory is short.
  void drop_caches();
  void wipe();
  // Changes some bytes of a file or makes them unreadable, or shortens or removes it. It says what
  // it did.
  std::string damage();
  // Until changed bytes are overwritten or dropped for good. Only a wipe undoes the other kinds,
  // since nothing here can tell when they have been repaired.
  bool damaged() const;
  void count_as_damaged() { lost_data_ = true; }

  void fill_up(std::uint64_t room) { capacity_ = used() + room; }
  void fail(double writes, double syncs);
  // Syncs fail, and give up the writes that they cover. `meanwhile` runs inside each that does.
  void lose_writes(double syncs, std::function<void()> meanwhile);
  void fail_reads(double reads) { read_failures_ = reads; }
  void fail_reads_at_start(double reads) { start_read_failures_ = reads; }
  void mend();
  std::uint64_t used() const;

  // For checks: a file as programs see it, and as a power cut that keeps no unsynced change would
  // leave it. Both are empty if it is missing.
  Bytes seen(const std::string& name) const;
  Bytes synced(const std::string& name) const;

 private:
  using Contents = std::vector<std::byte>;
  // Without bytes, it is a truncation.
  struct Write {
    std::uint64_t offset = 0;
    Contents bytes;
    std::uint64_t serial = 0;

    void apply_to(Contents& contents) const;
    bool replaces(std::uint64_t at) const {
      return at >= offset && (bytes.empty() || at < offset + bytes.size());
    }
  };
  struct File {
    Contents seen;
    Contents synced;
    std::vector<Write> unsynced;
    std::vector<std::uint64_t> bad_bytes;
    bool unreadable = false;  // The bad bytes give an error.
    bool given_up = false;    // `seen` has writes that are neither synced nor waiting to be.

    // The end of what can be read from there on.
    std::uint64_t readable_end(std::uint64_t offset) const;
    void drop_cache();
  };
  using Names = std::map<std::string, std::shared_ptr<File>>;
  // A creation has no `from`, and a removal no `to`.
  struct Move {
    std::string from;
    std::string to;
    std::shared_ptr<File> file;
    std::uint64_t serial = 0;

    void apply_to(Names& names) const;
  };

  // It covers the writes and moves up to `serial`.
  struct Sync {
    std::vector<std::shared_ptr<File>> files;
    std::uint64_t serial = 0;
  };

  Sync plan_sync(const std::vector<std::string>& names) const;
  void finish(const Sync& sync);
  void give_up(const Sync& sync);
  // Runs `work`, which is told whether to do all of it, unless a fault comes first.
  void attempt(double failures, const std::function<void(bool whole)>& work);
  File& open(const std::string& name);
  void record(File& file, Write write);
  void record(Move move);
  void tear(File& file);
  void change_byte(File& file, std::uint64_t offset);

  User& user_;
  Random random_;
  Names names_;
  Names synced_names_;
  std::vector<Move> unsynced_moves_;
  std::uint64_t serial_ = 0;
  std::optional<Sync> background_;
  std::size_t busy_looks_ = 0;  // Until that sync ends.
  std::uint64_t boots_ = 1;
  bool killed_ = false;
  bool starting_ = false;
  bool tolerates_read_errors_ = false;
  bool lost_data_ = false;
  std::uint64_t capacity_ = UINT64_MAX;
  std::function<void()> on_lost_writes_;  // Null unless a failed sync gives them up.
  double read_failures_ = 0;
  double start_read_failures_ = 0;
  double write_failures_ = 0;
  double sync_failures_ = 0;
};

}  // namespace rondo::sim
