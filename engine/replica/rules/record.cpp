#include "engine/replica/rules/record.hpp"

#include <fmt/format.h>
#include <rondo/log_client.hpp>

#include "engine/seal/crc32c.hpp"

namespace rondo::replica {
namespace {

static_assert(sizeof(RecordHeader) == 48 && sizeof(EpochBody) == 176 && sizeof(ClientHeader) == 32);

std::uint32_t checksum_of(Bytes record) {
  return engine::crc32c(record.subspan(sizeof RecordHeader::checksum));
}

bool follows(const Record& record, const Cursor& cursor) {
  const RecordHeader& header = record.header;
  const std::uint64_t previous_epoch = header.kind == RecordKind::epoch
                                           ? Reader{record.body()}.get<EpochBody>().previous
                                           : header.end.epoch;
  return same_place({record.offset(), record.first_position() - 1, previous_epoch}, cursor);
}

}  // namespace

void refuse_if_newer(std::uint32_t version) {
  if (version <= format_version) return;
  throw LogError(std::errc::invalid_argument,
                 fmt::format("The folder was written in format {} by a newer release of Rondo. "
                             "This one reads format {}.",
                             version, format_version));
}

std::optional<Record> take_record(Bytes& records) {
  Reader reader{records};
  const auto header = reader.get<RecordHeader>();
  reader.take(header.size);
  if (!reader.ok()) return std::nullopt;
  const Record record{header, records.first(sizeof header + header.size)};
  records = reader.rest();
  return record;
}

void put_record(std::string& buffer, Prefix& prefix, RecordHeader header, Bytes body) {
  RONDO_ASSERT(body.size() <= record_body_max);
  header.size = static_cast<std::uint32_t>(body.size());
  header.end.offset = prefix.end.offset + sizeof header + body.size();
  header.end.position = prefix.end.position + header.count;
  header.end.time = std::max(header.end.time, prefix.end.time);

  const std::size_t start = buffer.size();
  put(buffer, header);
  buffer += as_text(body);
  const Bytes record = bytes_of(buffer).subspan(start);
  put_at(buffer, start, checksum_of(record));
  advance(prefix, {header, record});
}

void advance(Prefix& prefix, const Record& record) {
  prefix.end = record.header.end;
  if (record.header.kind == RecordKind::epoch)
    prefix.config = Reader{record.body()}.get<EpochBody>().config;
}

Verified verify(Bytes bytes, const Cursor& from, std::uint64_t until) {
  Cursor end = from;
  for (Bytes rest = bytes; const auto record = take_record(rest);) {
    if (record->header.checksum != checksum_of(record->bytes)) break;
    if (!follows(*record, end) || record->header.end.offset > until) break;
    refuse_if_newer(record->header.version);
    end = record->header.end;
  }
  return {bytes.first(end.offset - from.offset), end};
}

}  // namespace rondo::replica
