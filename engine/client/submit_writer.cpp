#include "engine/client/submit_writer.hpp"

namespace rondo::engine {

bool SubmitWriter::command(SubmitCommand::Op op, std::string_view group) {
  abandon();
  if (!reserve(sizeof(SubmitCommand) + group.size())) return false;
  put({.op = op}, group);
  publish();
  return true;
}

bool SubmitWriter::claim(std::string_view group, Guarantee guarantee, std::size_t size,
                         MutableBytes& buffer) {
  abandon();
  const bool large = size > small_message_max;
  const bool readdress = !is_addressed(group, guarantee);
  const std::size_t address_size = readdress ? sizeof(SubmitCommand) + group.size() : 0;
  if (large && !reserve_bulk(size)) return false;
  if (!reserve(address_size + (large ? sizeof(SubmitCommand) : prefix_for(size) + size))) {
    return false;
  }
  if (readdress) {
    put({.op = SubmitCommand::Op::address, .guarantee = guarantee}, group);
    addressed_ = true;
    group_ = GroupName(group);
    guarantee_ = guarantee;
  }
  claim_ = large ? Claim::large : Claim::small;
  claim_size_ = size;
  buffer = large ? region_.bulk.subspan(region_.header.bulk_used, size)
                 : region_.submit.subspan(offset() + prefix_for(size), size);
  return true;
}

bool SubmitWriter::append(std::string_view group, Guarantee guarantee, Bytes payload) {
  const std::size_t extent = short_prefix + payload.size();
  const std::size_t capacity = region_.submit.size();
  const bool fits = prefix_for(payload.size()) == short_prefix &&
                    offset() + extent + sizeof(SubmitCommand) <= capacity &&
                    cursor_ + extent <= released_ + capacity;
  if (!fits || !is_addressed(group, guarantee)) return false;
  std::byte* at = &region_.submit[offset()];
  cursor_ += extent;
  put_prefix(at, short_prefix, payload.size());
  std::copy_n(payload.data(), payload.size(), at + short_prefix);
  publish();
  return true;
}

void SubmitWriter::commit(std::size_t size) {
  if (claim_ == Claim::large && size > 0) {
    put({.op = SubmitCommand::Op::large,
         .size = static_cast<std::uint32_t>(size),
         .offset = static_cast<std::uint32_t>(region_.header.bulk_used)});
    region_.header.bulk_used += size;
    region_.header.bulk_held_until = cursor_;
  } else {
    const std::size_t prefix = prefix_for(claim_size_);
    put_prefix(&region_.submit[offset()], prefix, size);
    cursor_ += prefix + size;
  }
  claim_ = Claim::none;
  publish();
}

// The cursor is ahead without a claim in a child that was forked while another thread wrote.
void SubmitWriter::abandon() {
  if (claim_ == Claim::none && cursor_ == committed_) return;
  claim_ = Claim::none;
  cursor_ = committed_;
  addressed_ = false;
}

void SubmitWriter::start_afresh() {
  cursor_ = committed_ = region_.header.committed.load();
  shared_ = true;
  claim_ = Claim::none;
  addressed_ = false;
}

// Makes `size` bytes at the cursor contiguous and free, with room for a wrap after them.
bool SubmitWriter::reserve(std::size_t size) {
  const std::size_t capacity = region_.submit.size();
  const std::size_t to_end = capacity - offset();
  const std::size_t skip = size + sizeof(SubmitCommand) > to_end ? to_end : 0;
  const std::uint64_t end = cursor_ + skip + size;
  if (end > released_ + capacity && !await_release(end - capacity)) return false;
  if (skip > 0) {
    put({.op = SubmitCommand::Op::wrap});
    cursor_ += skip - sizeof(SubmitCommand);
  }
  return true;
}

bool SubmitWriter::reserve_bulk(std::size_t size) {
  released_ = region_.header.released.load(std::memory_order_acquire);
  const bool fits = region_.header.bulk_used + size <= region_.bulk.size();
  if (released_ < region_.header.bulk_held_until && fits) return true;
  if (!await_release(region_.header.bulk_held_until)) return false;
  region_.header.bulk_used = 0;
  return true;
}

bool SubmitWriter::await_release(std::uint64_t position) {
  released_ = region_.header.released.load(std::memory_order_acquire);
  if (released_ >= position) return true;
  // Asking for half the queue spares a busy sender one wake-up per message.
  const std::size_t half = region_.submit.size() / 2;
  const std::uint64_t wanted = std::max(position, committed_ > half ? committed_ - half : 0);
  if (position == region_.header.room_needed.load(std::memory_order_relaxed)) return false;
  region_.header.room_wanted.store(wanted, std::memory_order_relaxed);
  region_.header.room_needed.store(position, std::memory_order_release);
  full_fence();
  released_ = region_.header.released.load(std::memory_order_acquire);
  return released_ >= position;
}

void SubmitWriter::put(SubmitCommand command, std::string_view name) {
  command.mark = command_mark;
  if (command.op != SubmitCommand::Op::large)
    command.size = static_cast<std::uint32_t>(name.size());
  std::byte* at = &region_.submit[offset()];
  std::memcpy(at, &command, sizeof command);
  std::ranges::copy(bytes_of(name), at + sizeof command);
  cursor_ += sizeof command + name.size();
}

// Sequentially consistent, because the caller looks at the doorbell next.
void SubmitWriter::publish() {
  committed_ = cursor_;
  region_.header.committed.store(committed_);
}

}  // namespace rondo::engine
