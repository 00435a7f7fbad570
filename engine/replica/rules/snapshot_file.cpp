#include "engine/replica/rules/snapshot_file.hpp"

#include "engine/replica/rules/record.hpp"
#include "engine/seal/crc32c.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t block_checksum_size = sizeof(std::uint32_t);

std::uint64_t block_place(const SnapshotHeader& header, std::uint64_t index) {
  return sector_size + index * (header.block_size + block_checksum_size);
}

// It covers the snapshot's id and the block's number, so a block that lies in the wrong place
// fails.
std::uint32_t block_checksum(const SnapshotHeader& header, std::uint64_t index, Bytes block) {
  const std::array place{header.id, index};
  return engine::crc32c(block, engine::crc32c(std::as_bytes(std::span{place})));
}

}  // namespace

std::optional<SnapshotHeader> read_snapshot_header(Disk& disk) {
  const auto header = retrieve<SnapshotHeader>(disk, snapshot_file);
  if (!header || header->block_size == 0 || header->block_size > record_body_max) return {};
  return header;
}

Bytes read_snapshot_block(Disk& disk, const SnapshotHeader& header, std::uint64_t offset,
                          std::string& buffer) {
  RONDO_ASSERT(offset < header.size);
  const std::uint64_t index = offset / header.block_size;
  const std::size_t size = std::min(header.block_size, header.size - index * header.block_size);
  const MutableBytes room = room_in(buffer, size + block_checksum_size);
  Reader reader{room.first(disk.read(snapshot_file, block_place(header, index), room))};
  const Bytes block = reader.take(size);
  const auto checksum = reader.get<std::uint32_t>();
  if (!reader.ok() || checksum != block_checksum(header, index, block)) return {};
  return block.subspan(offset % header.block_size);
}

SnapshotWriter::SnapshotWriter(Disk& disk, std::string file, const SnapshotHeader& header,
                               std::function<void()> between_blocks)
    : disk_(disk),
      file_(std::move(file)),
      header_(header),
      between_blocks_(std::move(between_blocks)),
      block_(header.block_size + block_checksum_size, '\0') {
  header_.size = 0;
  disk_.truncate(file_, 0);
  setp(block_.data(), block_.data() + header_.block_size);
}

void SnapshotWriter::write_block() {
  const auto size = static_cast<std::size_t>(pptr() - pbase());
  if (size == 0) return;
  const std::uint64_t index = header_.size / header_.block_size;
  put_at(block_, size, block_checksum(header_, index, bytes_of(block_).first(size)));
  disk_.write(file_, block_place(header_, index),
              bytes_of(block_).first(size + block_checksum_size));
  header_.size += size;
  setp(pbase(), epptr());
}

SnapshotWriter::int_type SnapshotWriter::overflow(int_type next) {
  if (failure_) return traits_type::eof();
  if (next == traits_type::eof()) return traits_type::not_eof(next);
  try {
    write_block();
    if (between_blocks_) between_blocks_();
  } catch (...) {
    failure_ = std::current_exception();
    return traits_type::eof();
  }
  return sputc(traits_type::to_char_type(next));
}

void SnapshotWriter::rethrow() const {
  if (failure_) std::rethrow_exception(failure_);
}

SnapshotHeader SnapshotWriter::finish() {
  rethrow();
  write_block();
  store(disk_, file_, header_);
  return header_;
}

SnapshotReader::SnapshotReader(Disk& disk, const SnapshotHeader& header,
                               std::function<void()> between_blocks)
    : disk_(disk), header_(header), between_blocks_(std::move(between_blocks)) {}

SnapshotReader::int_type SnapshotReader::underflow() {
  if (failure_ || damaged_ || offset_ == header_.size) return traits_type::eof();
  try {
    between_blocks_();
    const std::size_t size = read_snapshot_block(disk_, header_, offset_, block_).size();
    setg(block_.data(), block_.data(), block_.data() + size);
    offset_ += size;
    damaged_ = size == 0;
  } catch (...) {
    failure_ = std::current_exception();
  }
  return failure_ || damaged_ ? traits_type::eof() : traits_type::to_int_type(*gptr());
}

void SnapshotReader::skip_to_end() {
  while (underflow() != traits_type::eof()) {
  }
  rethrow();
}

void SnapshotReader::rethrow() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace rondo::replica
