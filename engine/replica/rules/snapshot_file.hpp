#pragma once

// A snapshot's file: a header in the first sector, and then blocks that each have a checksum. So it
// is written, read and sent in pieces, and nothing unchecked reaches the state machine or a peer.

#include <exception>
#include <functional>
#include <streambuf>

#include "engine/replica/rules/prefix.hpp"
#include "engine/replica/rules/stored.hpp"

namespace rondo::replica {

inline const std::string snapshot_file = "snapshot";

struct SnapshotHeader {
  static constexpr std::string_view magic = "RONDOSNP";

  Prefix prefix;         // The state is that after these records.
  std::uint64_t id = 0;  // Two snapshots of one state need not have the same bytes.
  std::uint64_t size = 0;
  std::uint64_t block_size = 0;
};

std::optional<SnapshotHeader> read_snapshot_header(Disk& disk);

// From `offset` in the snapshot's contents to the end of that block. Empty if it is damaged.
Bytes read_snapshot_block(Disk& disk, const SnapshotHeader& header, std::uint64_t offset,
                          std::string& buffer);

// These two are used from inside the user's save() and load(), which may be written in C. So they
// throw nothing there: they fail the stream, and throw afterwards. They call `between_blocks` so
// that the replica can go on voting.

class SnapshotWriter final : public std::streambuf {
 public:
  SnapshotWriter(Disk& disk, std::string file, const SnapshotHeader& header,
                 std::function<void()> between_blocks = {});

  void rethrow() const;
  SnapshotHeader finish();

 private:
  int_type overflow(int_type next) override;
  void write_block();

  Disk& disk_;
  std::string file_;
  SnapshotHeader header_;
  std::function<void()> between_blocks_;
  std::string block_;
  std::exception_ptr failure_;
};

class SnapshotReader final : public std::streambuf {
 public:
  SnapshotReader(Disk& disk, const SnapshotHeader& header, std::function<void()> between_blocks);

  // Reads the rest without using it.
  void skip_to_end();
  bool damaged() const { return damaged_; }
  void rethrow() const;

 private:
  int_type underflow() override;

  Disk& disk_;
  SnapshotHeader header_;
  std::function<void()> between_blocks_;
  std::string block_;
  std::uint64_t offset_ = 0;
  bool damaged_ = false;
  std::exception_ptr failure_;
};

}  // namespace rondo::replica
