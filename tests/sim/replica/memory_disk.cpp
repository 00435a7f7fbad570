#include "tests/sim/replica/memory_disk.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace rondo::sim {
namespace {

// A truncation has no bytes.
bool is_atomic(std::uint64_t offset, Bytes bytes) {
  return bytes.empty() || offset + bytes.size() <= replica::sector_size;
}

}  // namespace

void MemoryDisk::Write::apply_to(Contents& contents) const {
  if (bytes.empty() || contents.size() < offset + bytes.size())
    contents.resize(offset + bytes.size());
  std::ranges::copy(bytes, contents.data() + offset);
}

std::uint64_t MemoryDisk::File::readable_end(std::uint64_t offset) const {
  std::uint64_t end = seen.size();
  if (!unreadable) return end;
  for (const std::uint64_t at : bad_bytes) {
    const auto replaces = [at](const Write& write) { return write.replaces(at); };
    if (at >= offset && at < end && std::ranges::none_of(unsynced, replaces)) end = at;
  }
  return end;
}

// The file keeps its length.
void MemoryDisk::File::drop_cache() {
  if (!std::exchange(given_up, false)) return;
  const std::size_t size = std::exchange(seen, synced).size();
  for (const Write& write : unsynced) write.apply_to(seen);
  seen.resize(size);
}

void MemoryDisk::Move::apply_to(Names& names) const {
  names.erase(from);
  if (!to.empty()) names[to] = file;
}

std::vector<std::string> MemoryDisk::list() {
  std::vector<std::string> names;
  names.reserve(names_.size());
  for (const auto& [name, file] : names_) names.push_back(name);
  // A folder has no order.
  if (random_.chance(0.5)) std::ranges::reverse(names);
  return names;
}

std::uint64_t MemoryDisk::size(const std::string& name) {
  const auto found = names_.find(name);
  return found == names_.end() ? 0 : found->second->seen.size();
}

std::uint64_t MemoryDisk::used() const {
  std::uint64_t sum = 0;
  for (const auto& [name, file] : names_) sum += file->seen.size();
  return sum;
}

Bytes MemoryDisk::seen(const std::string& name) const {
  const auto found = names_.find(name);
  return found == names_.end() ? Bytes{} : found->second->seen;
}

Bytes MemoryDisk::synced(const std::string& name) const {
  const auto found = synced_names_.find(name);
  return found == synced_names_.end() ? Bytes{} : found->second->synced;
}

std::size_t MemoryDisk::read(const std::string& name, std::uint64_t offset, MutableBytes into) {
  const auto found = names_.find(name);
  if (found == names_.end() || offset >= found->second->seen.size()) return 0;
  File& file = *found->second;
  std::size_t count = std::min(into.size(), file.readable_end(offset) - offset);
  if (random_.chance(read_failures_ + (starting_ ? start_read_failures_ : 0)))
    count = random_.pick({0UL, random_.below(count + 1)});
  if (count < std::min(into.size(), file.seen.size() - offset) && !tolerates_read_errors_) {
    file.unreadable = false;  // The operator copies the folder, with garbage for the bad sectors.
    throw replica::DiskError("a read has failed");
  }
  std::copy_n(file.seen.data() + offset, count, into.data());
  return count;
}

void MemoryDisk::attempt(double failures, const std::function<void(bool)>& work) {
  if (killed_) throw Killed{};
  killed_ = !user_.survives_call();
  if (!killed_ && !random_.chance(failures)) return work(true);
  if (random_.chance(0.5)) work(random_.chance(0.3));
  if (killed_) throw Killed{};
  throw replica::DiskError("Input/output error");
}

MemoryDisk::File& MemoryDisk::open(const std::string& name) {
  if (const auto found = names_.find(name); found != names_.end()) return *found->second;
  record({.to = name, .file = std::make_shared<File>()});
  return *names_[name];
}

void MemoryDisk::record(File& file, Write write) {
  write.serial = ++serial_;
  write.apply_to(file.seen);
  file.unsynced.push_back(std::move(write));
}

void MemoryDisk::record(Move move) {
  move.serial = ++serial_;
  move.apply_to(names_);
  unsynced_moves_.push_back(std::move(move));
}

void MemoryDisk::write(const std::string& name, std::uint64_t offset, Bytes bytes) {
  std::uint64_t fits = bytes.size();
  if (capacity_ != UINT64_MAX) {
    const std::uint64_t end = size(name) + capacity_ - std::min(capacity_, used());
    fits = std::min(fits, end - std::min(end, offset));
  }
  attempt(write_failures_, [&](bool whole) {
    File& file = open(name);
    const Bytes part = bytes.first(whole ? fits : random_.below(fits + 1));
    if (is_atomic(offset, bytes) && part.size() < bytes.size()) return;
    if (!part.empty()) record(file, {offset, {part.begin(), part.end()}});
  });
  if (fits < bytes.size()) throw replica::DiskError("No space left on device");
}

void MemoryDisk::truncate(const std::string& name, std::uint64_t size) {
  attempt(write_failures_, [&](bool whole) {
    File& file = open(name);
    if (whole) record(file, {size});
  });
}

void MemoryDisk::rename(const std::string& from, const std::string& to) {
  attempt(write_failures_, [&](bool whole) {
    if (!whole) return;
    if (!names_.contains(from)) throw replica::DiskError("No such file or directory");
    record({from, to, names_[from]});
  });
}

void MemoryDisk::remove(const std::string& name) {
  attempt(write_failures_, [&](bool whole) {
    if (whole && names_.contains(name)) record({.from = name});
  });
}

MemoryDisk::Sync MemoryDisk::plan_sync(const std::vector<std::string>& names) const {
  Sync sync{.serial = serial_};
  for (const std::string& name : names) {
    if (const auto found = names_.find(name); found != names_.end())
      sync.files.push_back(found->second);
  }
  return sync;
}

void MemoryDisk::finish(const Sync& sync) {
  const auto covered = [&](const auto& change) { return change.serial <= sync.serial; };
  if (on_lost_writes_ && !killed_ && random_.chance(sync_failures_)) {
    give_up(sync);
    std::function{on_lost_writes_}();  // A copy, since it may mend the disk.
    attempt(1, [](bool) {});
  }
  attempt(on_lost_writes_ ? 0 : sync_failures_, [&](bool whole) {
    if (!whole) return;
    for (const Move& move : unsynced_moves_) {
      if (covered(move)) move.apply_to(synced_names_);
    }
    std::erase_if(unsynced_moves_, covered);
    for (const auto& file : sync.files) {
      for (const Write& write : file->unsynced) {
        if (!covered(write)) break;
        write.apply_to(file->synced);
        std::erase_if(file->bad_bytes, [&](std::uint64_t at) { return write.replaces(at); });
      }
      std::erase_if(file->unsynced, covered);
    }
  });
}

// A truncation is in the file system's journal, so it is not given up.
void MemoryDisk::give_up(const Sync& sync) {
  for (const auto& file : sync.files) {
    const auto is_lost = [&](const Write& write) {
      return write.serial <= sync.serial && !write.bytes.empty() && random_.chance(0.8);
    };
    if (std::erase_if(file->unsynced, is_lost) > 0) file->given_up = true;
  }
}

void MemoryDisk::sync(const std::string& name) {
  if (!killed_) user_.wait_for_sync();
  finish(plan_sync({name}));
}

void MemoryDisk::start_sync(std::vector<std::string> names) {
  RONDO_ASSERT(!background_);
  background_ = plan_sync(names);
  busy_looks_ = random_.pick({0U, 1U, 1U, 3U, 12U});
}

bool MemoryDisk::syncing() {
  if (background_ && busy_looks_-- == 0) finish(*std::exchange(background_, std::nullopt));
  return background_.has_value();
}

void MemoryDisk::drop_cache(const std::string& name) {
  if (const auto found = names_.find(name); found != names_.end()) found->second->drop_cache();
}

void MemoryDisk::drop_caches() {
  for (const auto& [name, file] : names_) file->drop_cache();
}

void MemoryDisk::reopen() {
  killed_ = tolerates_read_errors_ = false;
  starting_ = true;
  background_.reset();
}

void MemoryDisk::cut_power() {
  ++boots_;
  const double kept = random_.pick({0.0, 0.5, 0.9, 1.0});
  for (const Move& move : std::exchange(unsynced_moves_, {})) {
    if (random_.chance(kept)) move.apply_to(synced_names_);
  }
  names_.clear();
  for (const auto& [name, file] : synced_names_) {
    tear(*file);
    // Two names may have been left for one file.
    names_[name] = std::make_shared<File>(*file);
  }
  synced_names_ = names_;
}

// Each sector of each write that was not synced is kept, lost or garbled.
void MemoryDisk::tear(File& file) {
  const double kept = random_.pick({0.0, 0.5, 0.9, 0.99, 1.0});
  const double garbled = random_.pick({0.0, 0.0, 0.5});
  const std::size_t sector = random_.pick({8U, 64U, 512U});
  for (const Write& write : std::exchange(file.unsynced, {})) {
    if (is_atomic(write.offset, write.bytes)) {
      if (random_.chance(kept)) write.apply_to(file.synced);
      continue;
    }
    for (std::size_t done = 0; done < write.bytes.size();) {
      const std::uint64_t at = write.offset + done;
      const Bytes bytes = Bytes{write.bytes}.subspan(
          done, std::min(sector - at % sector, write.bytes.size() - done));
      done += bytes.size();
      Write part{at, {bytes.begin(), bytes.end()}};
      if (!random_.chance(kept)) {
        if (!random_.chance(garbled)) continue;
        for (std::byte& each : part.bytes) each = static_cast<std::byte>(random_.next());
      }
      part.apply_to(file.synced);
    }
  }
  if (random_.chance(0.3)) file.synced.resize(std::max(file.synced.size(), file.seen.size()));
  file.seen = file.synced;
  file.given_up = false;
}

void MemoryDisk::wipe() {
  names_.clear();
  synced_names_.clear();
  unsynced_moves_.clear();
  lost_data_ = false;
  on_lost_writes_ = nullptr;
}

std::string MemoryDisk::damage() {
  if (names_.empty()) return "nothing";
  const auto [name, file] =
      *std::next(names_.begin(), static_cast<long>(random_.below(names_.size())));
  const std::uint64_t size = file->seen.size();
  if (size == 0 || random_.chance(0.15)) {
    lost_data_ = true;
    record({.from = name});
    synced_names_.erase(name);
    return fmt::format("{} is missing", name);
  }
  // The tail is where damage looks most like a torn write.
  const std::uint64_t offset = size - 1 - random_.below(std::min(size, random_.pick({size, 64UL})));
  if (random_.chance(0.2)) {
    lost_data_ = true;
    file->seen.resize(offset);
    file->synced = file->seen;
    file->unsynced.clear();
    return fmt::format("{} is cut from {} to {} bytes", name, size, offset);
  }
  const std::uint64_t end = std::min(size, offset + random_.pick({1U, 1U, 4U, 200U}));
  for (std::uint64_t at = offset; at < end; ++at) change_byte(*file, at);
  file->unreadable = random_.chance(0.4);
  return fmt::format("{} of {} bytes is {} from {} to {}", name, size,
                     file->unreadable ? "unreadable" : "changed", offset, end);
}

// The file is written back first, so that only a later write counts as the repair.
void MemoryDisk::change_byte(File& file, std::uint64_t offset) {
  for (const Write& write : std::exchange(file.unsynced, {})) write.apply_to(file.synced);
  file.synced.resize(file.seen.size());
  file.seen[offset] ^= static_cast<std::byte>(random_.between(1, 255));
  file.synced[offset] = file.seen[offset];
  file.bad_bytes.push_back(offset);
}

bool MemoryDisk::damaged() const {
  const auto bad = [](const auto& named) { return !named.second->bad_bytes.empty(); };
  return lost_data_ || read_failures_ > 0 || std::ranges::any_of(names_, bad) ||
         std::ranges::any_of(synced_names_, bad);
}

void MemoryDisk::fail(double writes, double syncs) {
  write_failures_ = writes;
  sync_failures_ = syncs;
  on_lost_writes_ = nullptr;
}

void MemoryDisk::lose_writes(double syncs, std::function<void()> meanwhile) {
  fail(0, syncs);
  on_lost_writes_ = std::move(meanwhile);
}

void MemoryDisk::mend() {
  capacity_ = UINT64_MAX;
  fail(0, 0);
  fail_reads(0);
  fail_reads_at_start(0);
}

}  // namespace rondo::sim
