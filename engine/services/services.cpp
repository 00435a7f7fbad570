#include "engine/services/services.hpp"

#include <poll.h>

#include "engine/services/key_service.hpp"
#include "engine/services/node_service.hpp"
#include "engine/services/quorum_service.hpp"
#include "engine/services/shutdown_service.hpp"

namespace rondo::engine {

class Services::State {
 public:
  State(ServiceHost host, NodeFacts facts) : host_(std::move(host)), facts_(std::move(facts)) {}

  void run(const std::stop_token& stop, const NewsSource& news);
  void take_facts(NodeFacts facts) {
    facts_ = std::move(facts);
    keys_.on_reload();
  }

  Mailbox mailbox;
  Callers& callers() { return callers_; }

 private:
  void wait(int news) const;
  void take(const QuorumNews& news);
  void serve(const ServiceRequest& request);
  void logging_failure(const std::function<void()>& work) const;

  const ServiceHost host_;
  NodeFacts facts_;
  QuorumState quorum_;
  Callers callers_{host_};
  RingCommands commands_{host_, callers_};
  KeyService keys_{host_, facts_, callers_, commands_};
  QuorumService votes_{host_, facts_, quorum_, callers_, commands_};
  NodeService node_{host_, facts_, callers_, commands_, mailbox};
  ShutdownService shutdown_{host_, callers_, keys_.map()};
  std::map<CallerId, ServiceRequest> early_;  // On quorum, before the first ring.
};

void Services::State::run(const std::stop_token& stop, const NewsSource& news) {
  const std::stop_callback wake{stop, [this] { mailbox.post([] {}); }};
  while (!stop.stop_requested()) {
    wait(news.descriptor);
    for (const std::function<void()>& task : mailbox.take()) logging_failure(task);
    while (const std::optional<QuorumNews> next = news.next()) take(*next);
    const Callers::News called = callers_.poll();
    for (const ServiceRequest& request : called.requests) serve(request);
    for (const CallerId caller : called.gone) {
      early_.erase(caller);
      keys_.forget(caller);
      votes_.forget(caller);
      shutdown_.forget(caller);
    }
    logging_failure([this] {
      const Instant now = std::chrono::steady_clock::now();
      shutdown_.poll(now);
      keys_.poll(now);
    });
  }
  callers_.close();
  mailbox.wait_for_jobs();
  mailbox.take();  // It may hold sockets, which close with it.
}

void Services::State::wait(int news) const {
  std::array<pollfd, 3> sources{
      {{news, POLLIN}, {mailbox.descriptor(), POLLIN}, {callers_.descriptor(), POLLIN}}};
  const Instant now = std::chrono::steady_clock::now();
  const Instant until = std::clamp(std::min(keys_.deadline(), shutdown_.deadline()), now, now + 1h);
  ::poll(sources.data(), sources.size(), static_cast<int>((until - now + 999us) / 1ms));
}

void Services::State::take(const QuorumNews& news) {
  if (news.quorum.size > 0) {
    const QuorumState before = std::exchange(quorum_, news.quorum);
    logging_failure([&] { keys_.take(before, quorum_); });
    votes_.take(before);
    for (const auto& [caller, request] : std::exchange(early_, {})) serve(request);
  }
  logging_failure([&] { node_.follow_reloads(news.commands); });
  commands_.take(news.commands);
  logging_failure([&] { node_.follow_kill(news.commands); });
}

void Services::State::serve(const ServiceRequest& request) {
  try {
    if (request.call < Call::quorum_type) return keys_.serve(request);
    if (request.call >= Call::track_shutdown && request.call <= Call::answer_shutdown)
      return shutdown_.serve(request);
    if (request.call >= Call::local_node) return node_.serve(request);
    if (quorum_.size > 0) return votes_.serve(request);
    early_[request.caller] = request;
  } catch (const std::runtime_error&) {
    callers_.reply(request.caller, Outcome::try_again);  // The token core is held up, or stopping.
  }
}

void Services::State::logging_failure(const std::function<void()>& work) const {
  try {
    work();
  } catch (const std::exception& error) {
    host_.log(LogLevel::error, error.what());
  }
}

Services::Services(ServiceHost host, NodeFacts facts)
    : state_(std::make_unique<State>(std::move(host), std::move(facts))) {}

Services::~Services() = default;

void Services::run(const std::stop_token& stop, const NewsSource& news) { state_->run(stop, news); }

void Services::adopt(ClientSocket greeted) {
  if (state_->mailbox.size() >= Callers::callers_max) return;
  const auto socket = std::make_shared<ClientSocket>(std::move(greeted));
  state_->mailbox.post([this, socket] { state_->callers().add(std::move(*socket)); });
}

void Services::reloaded(NodeFacts facts) {
  state_->mailbox.post([this, facts = std::move(facts)] { state_->take_facts(facts); });
}

}  // namespace rondo::engine
