#pragma once

#include <istream>
#include <ostream>

#include <fmt/format.h>

#include "tests/sim/replica/process.hpp"

namespace rondo::sim {

// The checker's model as a state machine, which tells the history of every call that it gets.
class Ledger final : public StateMachine {
 public:
  // One that is `outdated` missed a force, so it may still hold entries that were given up. It must
  // add no later command to them.
  Ledger(Site& site, Process& process, bool outdated)
      : site_(site), process_(process), outdated_(outdated) {}

  std::string apply(const Entry& entry, Timers& timers) override {
    if (site_.tracing()) process_.trace(describe(entry));
    if (outdated_ && site_.history.submitted_since_loss(entry)) outdated_ = false;
    if (!outdated_) site_.history.applied(state_, entry);
    if (entry.timer) site_.count("timers fired, on any replica");
    state_ = state_.after(entry);
    checker::set_timers(entry, timers);
    return state_.reply(entry.command);
  }

  void save(std::ostream& out) const override {
    const std::string text = image(state_);
    for (std::size_t done = 0; done < text.size(); done += chunk) {
      take_time();
      out << std::string_view{text}.substr(done, chunk);
    }
  }

  // A load that breaks off leaves a state that the history does not know.
  void load(std::istream& in) override {
    state_ = {.position = 0, .digest = 1};
    std::string text(sizeof state_ + site_.plan.ballast, '\0');
    for (std::size_t done = 0; done < text.size(); done += chunk) {
      take_time();
      if (in.read(&text[done], static_cast<std::streamsize>(std::min(chunk, text.size() - done))))
        continue;
      if (site_.random.chance(0.5)) throw std::runtime_error("the snapshot breaks off");
      return;
    }
    const checker::ModelState found = *checker::from_bytes<checker::ModelState>(text);
    if (text == image(found) && in.peek() == std::istream::traits_type::eof()) state_ = found;
    process_.trace(fmt::format("loads the state at {}", state_.position));
    site_.count("snapshots loaded");
    if (!outdated_) site_.history.loaded(state_);
  }

  std::string query(std::string_view /*request*/) const override {
    return checker::to_bytes(state_);
  }

  void lead(std::uint64_t fence) override {
    process_.trace(fmt::format("has fence {}", fence));
    fence_ = fence;
    if (fence == 0) return;
    site_.count("fences given");
    site_.history.led(static_cast<std::uint32_t>(process_.machine()),
                      std::exchange(highest_fence_, fence), fence);
  }

  checker::ModelState state() const { return state_; }
  std::uint64_t fence() const { return fence_; }

 private:
  static constexpr std::size_t chunk = 400;

  // So that the log goes on while a snapshot is saved or loaded.
  void take_time() const {
    if (site_.random.chance(0.3)) process_.block_for(site_.random.up_to(site_.token / 8));
  }

  std::string image(checker::ModelState state) const {
    return checker::to_bytes(state) + checker::noise(state.digest, site_.plan.ballast);
  }

  static std::string describe(const Entry& entry) {
    if (entry.timer) return fmt::format("applies {}: timer {}", entry.position, *entry.timer);
    const auto command =
        checker::from_bytes<checker::Command>(entry.command).value_or(checker::Command{});
    return fmt::format("applies {}: command {} of client {}", entry.position, command.id,
                       command.client);
  }

  Site& site_;
  Process& process_;
  bool outdated_;
  checker::ModelState state_;
  std::uint64_t fence_ = 0;
  std::uint64_t highest_fence_ = 0;
};

}  // namespace rondo::sim
