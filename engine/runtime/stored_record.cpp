#include "engine/runtime/stored_record.hpp"

#include <system_error>

#include <fcntl.h>
#include <fmt/format.h>

#include "engine/file/file.hpp"
#include "engine/groups/name.hpp"
#include "engine/seal/crc32c.hpp"

namespace rondo::engine {
namespace {

constexpr std::size_t max_stored_size = 65536;

bool ends_in_checksum(Bytes bytes) {
  if (bytes.size() < sizeof(std::uint32_t)) return false;
  Reader reader{bytes};
  const Bytes covered = reader.take(bytes.size() - sizeof(std::uint32_t));
  return reader.get<std::uint32_t>() == crc32c(covered);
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

std::optional<std::string> load_record(const std::filesystem::path& path,
                                       const RecordFormat& format) {
  const std::string text = File{path, O_RDONLY | O_NONBLOCK}.read(max_stored_size);
  if (!ends_in_checksum(bytes_of(text))) return std::nullopt;
  Reader reader{bytes_of(text).first(text.size() - sizeof(std::uint32_t))};
  const auto stored = reader.get<RecordFormat>();
  if (stored.magic != format.magic) return std::nullopt;
  if (stored.version > format.version) {
    throw std::runtime_error(
        fmt::format("{} has format {}, from a newer Rondo; run that release, or remove the file",
                    path.string(), stored.version));
  }
  return std::string{as_text(reader.rest())};
}

void store_record(const std::filesystem::path& path, const RecordFormat& format, Bytes fields) {
  std::string record{as_text(bytes_of(format))};
  record += as_text(fields);
  const std::uint32_t checksum = crc32c(bytes_of(record));
  record += as_text(std::as_bytes(std::span{&checksum, 1}));
  try {
    replace(path, record);
  } catch (const std::system_error& error) {
    if (!is_disk_full(error) || !std::filesystem::exists(path)) throw;
    overwrite(path, record);
  }
}

}  // namespace rondo::engine
