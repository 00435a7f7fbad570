#include "engine/replica/rules/stored.hpp"

#include "engine/replica/rules/record.hpp"
#include "engine/seal/crc32c.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t stored_size_max = 4096;

std::uint32_t stored_checksum(Bytes whole) {
  return engine::crc32c(whole.subspan(sizeof StoredHeader::checksum));
}

}  // namespace

void write_stored(Disk& disk, const std::string& file, std::string_view magic, Bytes body) {
  StoredHeader header{.version = format_version, .size = static_cast<std::uint16_t>(body.size())};
  magic.copy(header.magic.data(), header.magic.size());
  std::string whole;
  whole.reserve(sizeof header + body.size());
  put(whole, header);
  whole += as_text(body);
  put_at(whole, 0, stored_checksum(bytes_of(whole)));
  disk.write(file, 0, bytes_of(whole));
}

bool read_stored(Disk& disk, const std::string& file, std::string_view magic, MutableBytes body) {
  // This throws if the file may not be opened, which is no damage.
  if (disk.size(file) == 0) return false;
  std::array<std::byte, stored_size_max> buffer{};
  const Bytes bytes = Bytes{buffer}.first(disk.read(file, 0, buffer));
  Reader reader{bytes};
  const auto header = reader.get<StoredHeader>();
  const Bytes found = reader.take(header.size);
  if (!reader.ok() || !std::ranges::equal(header.magic, magic)) return false;
  if (header.checksum != stored_checksum(bytes.first(sizeof header + header.size))) return false;
  refuse_if_newer(header.version);
  if (found.size() != body.size()) return false;
  std::ranges::copy(found, body.begin());
  return true;
}

}  // namespace rondo::replica
