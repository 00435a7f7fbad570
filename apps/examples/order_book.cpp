// A replicated order book. Run one replica on each node, then feed orders from anywhere:
//
//   order-book replica
//   order-book trade 1000000
//   order-book report         # each replica prints its state, at the same point in the order
//
// Whenever a view brings a member, each replica sends its book as of that view. It holds back the
// orders that follow until it has every member's book, adopts the one that has seen most orders,
// and catches up. All see the same views and messages, so all choose alike. After a partition that
// discards one side's orders, which is why traders send only with quorum.

#include <iostream>
#include <optional>
#include <random>
#include <set>
#include <utility>

#include <rondo/session.hpp>

#include "book.hpp"

namespace {

constexpr std::string_view group = "order-book";

// The first byte of a message.
constexpr char order_tag = 'O';
constexpr char report_tag = 'R';
constexpr char book_tag = 'B';

void check(rondo::Status status) {
  if (status != rondo::Status::ok) throw std::runtime_error(std::string(describe(status)));
}

class Replica {
 public:
  [[noreturn]] void run() {
    check(session_.join(group));
    for (;;) {
      const rondo::Batch& batch = session_.receive();
      check(batch.status);
      if (batch.refused != nullptr) check(rondo::Status::too_many_groups);
      for (const rondo::Message& message : batch.messages) on_message(message);
      if (batch.view != nullptr) on_view(*batch.view);
      send_offer();
    }
  }

 private:
  void on_view(const rondo::View& view) {
    for (const rondo::Change& change : view.left) awaited_.erase(change.member);
    if (!view.joined.empty()) {
      // A round that is cut short ends with what it has. A book that was there before the round has
      // still seen the most orders, and wins the next.
      catch_up();
      awaited_ = {view.members.begin(), view.members.end()};
      round_ = name_of(view);
      offer_ = book_tag + round_ + book_.save();
    }
    if (awaited_.empty()) catch_up();
  }

  void on_message(const rondo::Message& message) {
    const std::string_view text = message.text();
    if (!text.starts_with(book_tag)) {
      held_.emplace_back(text);
    } else if (text.substr(1).starts_with(round_) && awaited_.erase(message.sender) > 0) {
      Book offered = Book::load(text.substr(1 + round_.size()));
      if (!best_ || offered.orders() > best_->orders()) best_ = std::move(offered);
    }
    if (awaited_.empty()) catch_up();
  }

  void catch_up() {
    if (best_ && best_->orders() >= book_.orders()) book_ = std::move(*best_);
    best_.reset();
    for (const std::string_view text : held_) {
      if (text.starts_with(order_tag)) book_.add(Book::decode(text.substr(1)));
      if (text.starts_with(report_tag)) report();
    }
    held_.clear();
  }

  // A member never waits for room without receiving. If the queue is full, Batch::room comes.
  void send_offer() {
    if (offer_.empty()) return;
    const rondo::Status status = session_.send(group, offer_);
    if (status == rondo::Status::full) return;
    check(status);
    offer_.clear();
  }

  // The same for all who see this view, and for no other view with a newcomer.
  static std::string name_of(const rondo::View& view) {
    const auto [joiner, cause] = view.joined.front();
    const std::string ring = std::to_string(view.ring.seq);
    // In a merge, each side sees the other arrive.
    if (cause == rondo::Cause::node_up) return ring + "\n";
    return ring + " " + std::to_string(joiner.node) + " " + std::to_string(joiner.connection) +
           "\n";
  }

  void report() const {
    std::cout << "orders " << book_.orders() << " traded " << book_.traded() << " digest "
              << std::hash<std::string>{}(book_.save()) << '\n'
              << std::flush;
  }

  rondo::Session session_;
  Book book_;
  std::string round_;
  std::string offer_;
  std::set<rondo::Member> awaited_;
  std::optional<Book> best_;
  std::vector<std::string> held_;
};

void send(rondo::Session& session, const std::string& message) {
  rondo::Status status = rondo::Status::ok;
  while ((status = session.send(group, message, rondo::Guarantee::safe)) == rondo::Status::full) {
    check(session.wait_for_room());
  }
  check(status);
}

void trade(rondo::Session& session, unsigned long count) {
  std::mt19937 random(session.self().pid);
  std::uniform_int_distribution<std::int64_t> margin(0, 5);
  std::uniform_int_distribution<std::int64_t> quantity(1, 100);
  for (unsigned long i = 0; i < count; ++i) {
    // Every bid reaches every offer, so only the imbalance rests and the book stays small.
    const std::int64_t side = i % 2 == 0 ? 1 : -1;
    send(session, order_tag + Book::encode({100 + side * margin(random), side * quantity(random)}));
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words == std::vector<std::string>{"replica"}) Replica().run();
  const bool trading = words.size() == 2 && words[0] == "trade" &&
                       words[1].find_first_not_of("0123456789") == std::string::npos;
  if (!trading && words != std::vector<std::string>{"report"}) {
    std::cerr << "usage: order-book replica | trade COUNT | report\n";
    return 2;
  }
  rondo::Session session({.require_quorum = true});
  if (trading) trade(session, std::stoul(words[1]));
  if (!trading) send(session, {report_tag});
  check(session.flush());
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
