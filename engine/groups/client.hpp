#pragma once

// One local client, as the groups see it: a queue of things that it has submitted, and a place to
// post notices for it. The hub implements this over shared memory, and the simulator over plain
// containers.

#include <rondo/events.hpp>

#include "engine/groups/limits.hpp"
#include "engine/groups/notice.hpp"
#include "srp/bytes.hpp"

namespace rondo::engine {

struct Submission {
  enum class Kind : std::uint8_t { none, run, large, join, leave, end };

  Kind kind = Kind::none;
  Guarantee guarantee = Guarantee::agreed;
  Cause cause = Cause::process_down;  // Of the end.
  std::uint16_t messages = 0;         // In the run.
  std::uint16_t prefixes = 0;         // The bytes of the run that are lengths.
  std::string_view group;
  Bytes body;
};

// No call may re-enter the groups.
class Client {
 public:
  Client(Member member, bool cluster_events, bool manager = false)
      : member_(member), cluster_events_(cluster_events), manager_(manager) {}
  virtual ~Client() = default;

  Member member() const { return member_; }
  std::size_t slot() const { return slot_of(member_.connection); }
  bool cluster_events() const { return cluster_events_; }
  // It learns of quorum through libquorum, which says nothing while a ring waits for its quorum
  // device. So it may believe in a quorum that it has lost, and must not be heard meanwhile.
  bool manager() const { return manager_; }

  // The oldest submission. Unless it is `none`, it and its bytes stay until release().
  virtual const Submission& peek() = 0;
  virtual void release() = 0;
  // The group of that submission has a slow reader. If it is a run, it may be cut down in place, to
  // end with the message that passes `bytes`.
  virtual void pace(std::size_t /*bytes*/) {}
  // Whether that submission seems to answer bulk data, as an acknowledgement does. To make way for
  // it would only slow the bulk that it belongs to.
  virtual bool answers_bulk() const { return false; }
  // Roughly how many bytes wait; zero only if peek() would give `none`.
  virtual std::size_t waiting() const = 0;
  // All that was released has been delivered on this node.
  virtual void settle() = 0;
  // For a client that never stops sending: notes how much has been released, and says later that
  // this much has been delivered.
  virtual void set_checkpoint() {}
  virtual void settle_checkpoint() {}

  // The notice's bytes last for the call.
  virtual void post(const Notice& notice) = 0;
  // It must end, as `too_slow` on an operator's word, or as `process_down` for lack of room.
  virtual void evict(Cause cause) = 0;
  // Its `end` has been delivered. The groups have forgotten it, and the slot is free.
  virtual void detach() = 0;

 protected:
  // Only while it is in no group, and none of its records is on its way.
  void set_pid(std::uint32_t pid) { member_.pid = pid; }

 private:
  Member member_;
  bool cluster_events_;
  bool manager_;
};

}  // namespace rondo::engine
