#include "apps/rondo/log/wait_notice.hpp"

#include <condition_variable>
#include <cstdio>

#include "apps/rondo/log/diagnosis.hpp"
#include "engine/text/printable.hpp"

namespace rondo::cli {
namespace {

// With the time that an answer takes, it lets a failover pass unremarked.
constexpr std::chrono::milliseconds long_wait{1500};

// False if it was stopped.
bool sleep_until(std::chrono::steady_clock::time_point until, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock{mutex};
  std::condition_variable_any{}.wait_until(lock, stop, until, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace

WaitNotice::WaitNotice(LogAddress address, For first)
    : address_(std::move(address)),
      awaited_(first),
      thread_([this](const std::stop_token& stop) { watch(stop); }) {}

void WaitNotice::wait(For next) {
  since_ = Clock::now();
  awaited_ = next;
}

void WaitNotice::watch(const std::stop_token& stop) {
  std::optional<std::string> told;
  Clock::time_point since = since_;
  for (Clock::time_point from = since; sleep_until(from + long_wait, stop);) {
    if (since != since_.load()) {
      from = since = since_;
      told.reset();
      continue;
    }
    const auto why = awaited_ == For::nothing ? std::nullopt : explain(stop);
    if (why && why != told && since == since_.load() && !stop.stop_requested())
      std::fprintf(stderr, "rondo: Still waiting.%s\n", engine::printable(*why).c_str());
    told = why;
    from = Clock::now();
  }
}

std::optional<std::string> WaitNotice::explain(const std::stop_token& stop) try {
  if (!client_) client_.emplace(address_);
  const LogStatus status = [&] {
    const std::stop_callback cut_short{stop, [this] { client_->wake(); }};
    return client_->status();
  }();
  // The daemon may have gone, which only a new client would be told.
  if (status.replicas.empty()) client_.emplace(address_);
  if (awaited_ == For::news && has_majority(status)) return std::nullopt;
  std::string why;
  for (const std::string& fault : diagnose(address_.name, status)) why += ' ' + fault;
  return why;
} catch (const std::exception& error) {
  return std::string(" ") + error.what();
}

}  // namespace rondo::cli
