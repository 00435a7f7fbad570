#pragma once

#include "engine/groups/name.hpp"
#include "engine/groups/run.hpp"
#include "engine/ipc/layout.hpp"

namespace rondo::engine {

// The client's end of the submit queue. Nothing is visible before the one store that commits it,
// so a client may die at any instruction. Names and sizes are within their limits.
class SubmitWriter {
 public:
  explicit SubmitWriter(const Region& region) : region_(region) {}

  // Goes on from where the queue stands, in case a forked process has written to it.
  void catch_up() {
    if (region_.header.committed.load(std::memory_order_relaxed) != committed_) [[unlikely]] {
      start_afresh();
    }
  }
  // Some other process has done so.
  bool shared() const { return shared_; }

  // False if there is no room; the daemon has then been asked to say when there is.
  bool command(SubmitCommand::Op op, std::string_view group);
  bool claim(std::string_view group, Guarantee guarantee, std::size_t size, MutableBytes& buffer);

  // A short way for the usual message: to the same address as the last, and with room known to be
  // there. False, with nothing done, for any other. No claim may be open.
  bool append(std::string_view group, Guarantee guarantee, Bytes payload);

  bool claimed(std::size_t size) const { return claim_ != Claim::none && size <= claim_size_; }
  void commit(std::size_t size);
  void abandon();

  std::uint64_t committed() const { return committed_; }

 private:
  enum class Claim : std::uint8_t { none, small, large };

  void start_afresh();
  bool is_addressed(std::string_view group, Guarantee guarantee) const {
    return addressed_ && guarantee == guarantee_ && group == group_.view();
  }
  bool reserve(std::size_t size);
  bool reserve_bulk(std::size_t size);
  bool await_release(std::uint64_t position);
  void put(SubmitCommand command, std::string_view name = {});
  void publish();
  std::size_t offset() const { return cursor_ & (region_.submit.size() - 1); }

  Region region_;
  std::uint64_t committed_ = 0;
  std::uint64_t cursor_ = 0;    // Ahead of committed_ during a claim.
  std::uint64_t released_ = 0;  // As last read.

  bool addressed_ = false;
  GroupName group_;
  Guarantee guarantee_ = Guarantee::agreed;

  Claim claim_ = Claim::none;
  std::size_t claim_size_ = 0;
  bool shared_ = false;
};

}  // namespace rondo::engine
