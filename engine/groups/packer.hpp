#pragma once

// The sending side of the groups. When the token comes, it fills packets straight from the local
// clients' queues: first whatever the node itself has to say, and then a record from each client in
// turn. A large message is cut into parts here, and engine/client/batch_builder.hpp puts it
// together again. A client is passed over while the throttle allows nothing for its group.

#include <list>

#include "engine/groups/counters.hpp"
#include "engine/groups/part_tracker.hpp"
#include "engine/groups/quorum.hpp"
#include "engine/groups/throttle.hpp"
#include "engine/groups/throttle_words.hpp"

namespace rondo::engine {

class Packer {
 public:
  Packer(const Directory& directory, const Quorum& quorum, NodeCommands& commands,
         Throttle& throttle, const PartTracker& parts, GroupCounters& counters,
         std::pmr::memory_resource* memory);

  void attach(Client& client);
  Client* find(Member member) const {
    const Sender* sender = by_slot_[slot_of(member.connection)];
    return sender != nullptr && sender->client.member() == member ? &sender->client : nullptr;
  }
  template <class Visit>
  void for_each_client(const Visit& visit) const {
    for (const Senders* senders : {&idle_, &queued_, &held_}) {
      for (const Sender& sender : *senders) visit(sender.client);
    }
  }

  void ready(std::size_t slot);
  void set_slow(std::size_t slot, bool slow);
  void report_read(std::size_t slot, std::size_t bytes) { words_.report_read(slot, bytes); }
  void set_time(Timestamp now) { now_ = now; }
  // Some client on some node has sent one, and would be held up by a long visit.
  void note_small_message() { others_wait_ = true; }
  void send_vote() { vote_due_ = true; }
  void send_eviction(Member member);

  std::size_t backlog(std::size_t room) const;
  srp::Filled fill(MutableBytes room, srp::Admit admit);

  // One of our clients' records came back in order. `messages` were delivered with it.
  void confirm(Client& client, const Record& record, std::size_t messages);
  // Readers have dropped what they had of its large message.
  void restart_large(const Client& client) { by_slot_[client.slot()]->large_sent = 0; }
  // Whatever held a client may have gone.
  void retry_held() { queued_.splice(queued_.end(), held_); }
  // A regular configuration. Receivers have dropped whatever was unfinished.
  void restart();

 private:
  enum class Turn : std::uint8_t { idle, queued, held };

  struct Sender;
  using Senders = std::pmr::list<Sender>;
  struct Sender {
    Client& client;
    Senders::iterator place{};
    bool idle = true;
    bool ended = false;                   // Its `gone` is on its way. It is then idle.
    std::uint32_t in_flight = 0;          // Records filled and not yet delivered here.
    std::uint32_t before_checkpoint = 0;  // Of those.
    // Of the large message at the head of its queue, which stays there until all is confirmed.
    std::uint32_t large_size = 0;
    std::uint32_t large_sent = 0;
    std::optional<std::uint64_t> join_came_after{};  // See PartTracker::holds_join().
    std::size_t departures = 0;                      // In its `gone`.
  };

  bool start_own_record();
  bool start_client_record();
  Turn start_record(Sender& sender);
  Turn start_join(Sender& sender, std::string_view group);
  Turn start_gone(Sender& sender, Cause cause);
  Turn start_data(Sender& sender, const Submission& next);
  void start_part(Sender& sender, RecordHead head, const Submission& submission);
  void finish_record();
  static void advance_checkpoint(Sender& sender);
  void dismiss(Sender& sender);

  const Directory& directory_;
  const Quorum& quorum_;
  NodeCommands& commands_;
  Throttle& throttle_;
  const PartTracker& parts_;
  GroupCounters& counters_;
  // Each sender is in one of these.
  Senders idle_;
  Senders queued_;
  Senders held_;
  std::array<Sender*, max_clients> by_slot_{};

  OutgoingRecord record_;
  Sender* source_ = nullptr;  // Of record_; null if it is the node's own.

  ThrottleWords words_;
  Roster::Range memberships_unsent_;  // Our roster cannot change during an exchange.
  std::size_t memberships_left_ = 0;
  std::pmr::list<Member> evictions_unsent_;
  std::size_t departures_in_flight_ = 0;
  bool vote_due_ = false;
  bool others_wait_ = false;  // Since the last packet.
  Timestamp now_;
};

}  // namespace rondo::engine
