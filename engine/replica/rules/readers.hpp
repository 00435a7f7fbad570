#pragma once

// Answers clients' reads and queries. One that asks for more than this replica has yet waits here,
// until the client would have asked again.

#include <list>

#include "engine/replica/rules/scrubber.hpp"

namespace rondo::replica {

class Readers {
 public:
  Readers(Context& context, Log& log, Scrubber& scrubber, const Peers& peers)
      : context_(context), log_(log), scrubber_(scrubber), peers_(peers) {}

  void on_read(const Read& read);
  void on_query(const Query& query, Bytes request);

  // True if there is more to do at once.
  bool answer_reads();
  // `machine` is null for a plain log.
  void answer_queries(const StateMachine* machine, std::uint64_t applied);

 private:
  struct WaitingRead {
    Asker asker;
    Instant since;
    std::uint64_t from = 0;
    std::optional<Cursor> place;  // How far the search for `from` has got.
    bool trusted = false;         // That is no client's hint.
  };
  struct WaitingQuery {
    Asker asker;
    Instant since;
    std::uint64_t applied = 0;
    std::string request;
    bool answered = false;  // It stays a little, so that a repeat on its way is not run again.
  };
  enum class Step : std::uint8_t { waits, searches, done };

  bool accepts(const Asker& asker) const;
  bool has_expired(Instant since) const;
  Step step(WaitingRead& read);

  Context& context_;
  Log& log_;
  Scrubber& scrubber_;
  const Peers& peers_;
  std::list<WaitingRead> reads_;
  std::list<WaitingQuery> queries_;
};

}  // namespace rondo::replica
