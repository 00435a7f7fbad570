#include "engine/runtime/state_file.hpp"

#include <algorithm>
#include <system_error>

#include <fcntl.h>
#include <fmt/format.h>

#include "drivers/error.hpp"
#include "engine/seal/crc32c.hpp"
#include "srp/lease.hpp"

namespace rondo::engine {
namespace {

// Every version starts with the magic and the version, and ends with a CRC32C of all before it.
// That tells a newer file from a damaged one.
struct StateRecord {
  std::array<char, 8> magic{'R', 'o', 'n', 'd', 'o', 'S', 't', '\n'};
  std::uint32_t version = 1;
  srp::NodeId node = srp::NodeId::nobody;
  srp::RingSeq ceiling;
};

constexpr std::size_t max_state_size = 65536;
constexpr std::uint64_t max_ceiling = std::uint64_t{1} << 63;

bool ends_in_checksum(Bytes bytes) {
  if (bytes.size() < sizeof(std::uint32_t)) return false;
  Reader reader{bytes};
  const Bytes covered = reader.take(bytes.size() - sizeof(std::uint32_t));
  return reader.get<std::uint32_t>() == crc32c(covered);
}

std::filesystem::path state_path(const std::filesystem::path& folder, srp::NodeId node) {
  std::error_code error;
  if (std::filesystem::create_directories(folder, error)) sync_folder_of(folder);
  if (error) throw std::system_error(error, "cannot make the state folder " + folder.string());
  return folder / fmt::format("node-{}.state", static_cast<std::uint32_t>(node));
}

void replace(const std::filesystem::path& path, std::string_view bytes) {
  const std::filesystem::path fresh = path.string() + ".new";
  std::filesystem::remove(fresh);
  const File file{fresh, O_WRONLY | O_CREAT | O_EXCL, 0644};
  file.write(bytes);
  file.sync();
  std::filesystem::rename(fresh, path);
  sync_folder_of(path);
}

// On most file systems this needs no new block. The record lies within one sector, so a power cut
// does not tear it.
void overwrite(const std::filesystem::path& path, std::string_view bytes) {
  const File file{path, O_WRONLY | O_NOFOLLOW | O_NONBLOCK};
  file.write(bytes);
  std::filesystem::resize_file(path, bytes.size());
  file.sync();
}

bool is_disk_full(const std::system_error& error) {
  return error.code().value() == ENOSPC || error.code().value() == EDQUOT;
}

}  // namespace

std::uint64_t ring_seq_clock(std::chrono::system_clock::time_point now) {
  return std::max<std::int64_t>(now.time_since_epoch() / 1us, 0);
}

StateFile::StateFile(const std::filesystem::path& folder, srp::NodeId node,
                     std::chrono::system_clock::time_point now)
    : path_(state_path(folder, node)),
      node_(node),
      lock_(std::in_place, path_.string() + ".lock", O_RDWR | O_CREAT | O_NOFOLLOW, 0600) {
  if (!lock_->try_lock()) {
    throw drivers::InUse(fmt::format("another daemon is already running as node {} in {}",
                                     static_cast<std::uint32_t>(node), folder.string()));
  }
  first_ = srp::first_ring_seq(read_ceiling(), ring_seq_clock(now));
  reserve(first_ + lease_length);
}

srp::RingSeq StateFile::read_ceiling() {
  if (!std::filesystem::exists(path_)) return {};
  const std::string text = File{path_, O_RDONLY | O_NONBLOCK}.read(max_state_size);
  const Bytes bytes = std::as_bytes(std::span{text});
  constexpr StateRecord ours;
  StateRecord stored;
  Reader reader{bytes};
  reader.get(stored.magic, stored.version);
  const bool intact = ends_in_checksum(bytes) && stored.magic == ours.magic;
  if (intact && stored.version > ours.version) {
    throw std::runtime_error(
        fmt::format("{} has format {}, from a newer Rondo; run that release, or remove the file",
                    path_.string(), stored.version));
  }
  reader.get(stored.node, stored.ceiling);
  if (intact && reader.ok() && stored.ceiling.value < max_ceiling) return stored.ceiling;
  warning_ = fmt::format("{} is damaged, so ring numbers go on from the clock", path_.string());
  return {};
}

void StateFile::reserve(srp::RingSeq ceiling) {
  if (ceiling <= ceiling_) return;
  std::array<char, sizeof(StateRecord) + sizeof(std::uint32_t)> bytes{};
  Writer writer{std::as_writable_bytes(std::span{bytes})};
  writer.put(StateRecord{.node = node_, .ceiling = ceiling});
  writer.put(crc32c(writer.written()));

  const std::string_view record{bytes.data(), bytes.size()};
  try {
    replace(path_, record);
  } catch (const std::system_error& error) {
    if (!is_disk_full(error) || !std::filesystem::exists(path_)) throw;
    overwrite(path_, record);
  }
  ceiling_ = ceiling;
}

}  // namespace rondo::engine
