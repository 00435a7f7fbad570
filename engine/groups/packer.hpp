#pragma once

// The sending side of the groups. When the token comes, it fills packets straight from the local
// clients' queues: first whatever the node itself has to say, and then a record from each client in
// turn. A large message is cut into parts here, and engine/client/batch_builder.hpp puts it
// together again. A client whose group has a slow reader on any node is passed over until that
// reader catches up.

#include "engine/groups/counters.hpp"
#include "engine/groups/directory.hpp"

namespace rondo::engine {

class Packer {
 public:
  Packer(const Directory& directory, GroupCounters& counters)
      : directory_(directory), counters_(counters) {}

  void attach(Client& client);
  Client* client(std::size_t slot) const { return senders_[slot].client; }
  Client* find(Member member) const;

  void ready(std::size_t slot);
  void set_slow(std::size_t slot, bool slow);
  // Some client on some node has sent one, and would be held up by a long visit.
  void note_small_message() { others_wait_ = true; }
  void send_vote() { vote_due_ = true; }

  std::size_t backlog(std::size_t room) const;
  srp::Filled fill(MutableBytes room, srp::Admit admit);

  // One of our clients' records came back in order.
  void confirm(Client& client, const Record& record);
  // A newcomer lacks the head of any large message that is half delivered, and the others drop it.
  void restart_large(std::string_view group);
  // A throttle may have gone.
  void retry_held();
  // A regular configuration. Receivers have dropped whatever was unfinished.
  void restart();

 private:
  enum class Turn : std::uint8_t { idle, queued, held };

  struct Sender {
    Client* client = nullptr;
    Turn turn = Turn::idle;
    bool ended = false;
    std::uint32_t in_flight = 0;          // Records filled and not yet delivered here.
    std::uint32_t before_checkpoint = 0;  // Of those.
    // Of the large message at the head of its queue, which stays there until all is confirmed.
    std::uint32_t large_size = 0;
    std::uint32_t large_sent = 0;
    std::uint32_t large_confirmed = 0;
  };

  bool put_throttles(Writer& packet);
  bool start_own_record();
  bool start_client_record();
  Turn start_record(Sender& sender);
  void start_part(Sender& sender, RecordHead head, const Submission& submission);
  void finish_record();
  static void advance_checkpoint(Sender& sender);
  void confirm_part(Sender& sender, const Record& record);
  void enqueue(std::size_t slot);

  const Directory& directory_;
  GroupCounters& counters_;
  std::array<Sender, max_clients> senders_{};
  std::array<std::uint16_t, max_clients> queue_{};  // Slots whose turn is `queued`, circular.
  std::size_t queue_front_ = 0;
  std::size_t queue_size_ = 0;
  std::size_t held_ = 0;

  OutgoingRecord record_;
  Sender* source_ = nullptr;  // Of record_; null if it is the node's own.

  std::bitset<max_clients> slow_;
  std::bitset<max_clients> slow_unsent_;  // Where slow_ differs from what the ring was told.
  std::span<const GroupMember> memberships_unsent_;  // Our roster cannot change during an exchange.
  bool vote_due_ = false;
  bool others_wait_ = false;  // Since the last packet.
};

}  // namespace rondo::engine
