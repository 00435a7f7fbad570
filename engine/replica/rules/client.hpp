#pragma once

// A client of the log, without its session and clock. Besides its commands it has one request at a
// time, which it repeats until that is answered, replaced or cancelled.

#include <utility>
#include <variant>

#include "engine/replica/rules/submitter.hpp"

namespace rondo::replica {

class Client {
 public:
  Client(std::string_view log, const Tuning& tuning, Host& host);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  // True if there may be more to do at once.
  bool poll();
  // Sends the commands that wait, without a look at what has come. False if it is too long since
  // the last poll() for that, and then it has done nothing.
  bool flush();
  Instant deadline() const;
  void close() { submitter_.close(); }

  Status submit(std::string_view command) { return submitter_.submit(command); }
  Status barrier() { return submitter_.barrier(); }
  std::span<const Outcome> take_outcomes() { return submitter_.take_outcomes(); }
  Submitter& submitter() { return submitter_; }

  void read(std::uint64_t from, Consistency consistency);
  const LogPage* page() const { return has_page_ ? &page_ : nullptr; }
  // Whether that is the read which is on its way, or whose page has not been taken.
  bool reads(std::uint64_t from, Consistency consistency) const {
    return (has_page_ || std::holds_alternative<Read>(request_)) &&
           last_read_ == std::pair{from, consistency};
  }
  const LogPage* take_page() { return std::exchange(has_page_, false) ? &page_ : nullptr; }

  // `applied` is the position that the answering replica must have reached.
  void query(std::string_view request, std::uint64_t applied, Consistency consistency);
  const std::string* answer() const { return answer_ ? &*answer_ : nullptr; }
  bool answer_too_large() const { return answer_too_large_; }

  // Every replica answers these, again and again, in status().
  void ask_status() { ask({.action = Request::Action::status}); }
  void change_voters(const std::vector<Node>& voters) {
    ask({.action = Request::Action::change_voters, .voters = VoterSet{voters}});
  }
  void trim(std::uint64_t before) { ask({.action = Request::Action::trim, .before = before}); }
  void force(const std::vector<Node>& voters) {
    ask({.action = Request::Action::force, .voters = VoterSet{voters}});
  }
  const LogStatus& status() const { return status_; }

  void cancel() { request_ = std::monostate{}; }

 private:
  void ask(Request request);
  Asker begin_request(Consistency consistency = Consistency::linearizable);
  void send_request(Instant now);
  void on_message(const Incoming& message);
  void on_page(const Page& page, Bytes records);
  void on_report(Bytes body);

  Tuning tuning_;
  Host& host_;
  Outbox outbox_;
  Submitter submitter_;
  Instant now_;

  std::variant<std::monostate, Read, Query, Request> request_;
  std::uint64_t request_id_ = 0;
  std::string request_body_;
  Instant send_at_ = never;

  std::pair<std::uint64_t, Consistency> last_read_{};
  bool has_page_ = false;
  LogPage page_;
  std::string page_records_;
  std::vector<Entry> page_entries_;
  Cursor page_end_;
  std::optional<std::string> answer_;
  bool answer_too_large_ = false;
  LogStatus status_;
};

}  // namespace rondo::replica
