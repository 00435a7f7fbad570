#include <rondo/replica.hpp>

#include "engine/replica/folder.hpp"
#include "engine/replica/rules/core.hpp"
#include "engine/replica/session_host.hpp"

namespace rondo {
namespace {

// It refuses what is wrong in itself before a folder is made for it.
replica::Settings checked_settings(const ReplicaOptions& options, bool plain) {
  [[maybe_unused]] const replica::GroupNames names{options.address.name};
  replica::Settings settings{.name = options.address.name,
                             .voters = replica::VoterSet{options.voters}.list(),
                             .sync = options.sync};
  replica::Tuning& tuning = settings.tuning;
  tuning.snapshot_bytes = std::max<std::uint64_t>(options.snapshot_bytes, 1);
  // A state machine's segments are all of one size, so that their files can be used again.
  if (!plain) {
    tuning.segment_min = tuning.segment_max =
        std::clamp<std::uint64_t>(options.snapshot_bytes / 8, 4096, tuning.segment_max);
  }
  return settings;
}

}  // namespace

class Replica::State {
 public:
  State(const ReplicaOptions& options, StateMachine* machine) try
      : State(checked_settings(options, machine == nullptr), options, machine) {
    // The state is whole by now, so a refusal closes the log cleanly.
    bool woken = false;
    while (core.voters_in_doubt()) {
      if (!core.replicate()) host.wait(host.now() + replica::Tuning{}.pause);
      woken = host.take_wake() || woken;
    }
    if (woken) host.wake();
  } catch (const replica::DiskError& error) {
    throw LogError(std::errc::io_error,
                   fmt::format("The folder cannot be used: {}.", error.what()));
  }

  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    try {
      core.close();
    } catch (const std::exception& error) {
      host.log(LogLevel::warning, error.what());
    }
  }

  std::span<const Outcome> poll(Timeout timeout) {
    if (failure_) std::rethrow_exception(failure_);
    try {
      run(timeout);
    } catch (...) {
      failure_ = std::current_exception();
      throw;
    }
    return core.take_outcomes();
  }

  replica::SessionHost host;
  replica::Folder folder;
  replica::Core core;
  bool busy = true;

 private:
  State(const replica::Settings& settings, const ReplicaOptions& options, StateMachine* machine)
      : host(options.address, options.log),
        folder(options.folder, options.sync),
        core(settings, host, folder, machine) {}

  void run(Timeout timeout) {
    const Instant until = host.deadline_after(timeout);
    const auto seen = [this] { return std::pair{core.applied(), core.fence()}; };
    for (const auto before = seen();;) {
      busy = core.poll();
      if (host.take_wake() || seen() != before || core.submitter().has_outcomes()) return;
      if (until != never && host.now() >= until) return;
      if (!busy) host.wait(std::min(until, core.deadline()));
    }
  }

  std::exception_ptr failure_;
};

Replica::Replica(const ReplicaOptions& options, StateMachine& machine)
    : state_(std::make_unique<State>(options, &machine)) {}
Replica::Replica(const ReplicaOptions& options)
    : state_(std::make_unique<State>(options, nullptr)) {}
Replica::Replica(Replica&& other) noexcept = default;
Replica& Replica::operator=(Replica&& other) noexcept = default;
Replica::~Replica() = default;

std::span<const Outcome> Replica::poll(Timeout timeout) { return state_->poll(timeout); }
void Replica::wake() noexcept { state_->host.wake(); }
int Replica::descriptor() { return state_->host.descriptor(); }
bool Replica::busy() const { return state_->busy; }

Status Replica::submit(std::string_view command) { return state_->core.submit(command); }
Status Replica::barrier() { return state_->core.barrier(); }
std::size_t Replica::pending() const { return state_->core.submitter().pending(); }

std::uint64_t Replica::applied() const { return state_->core.applied(); }
ReplicaStatus Replica::status() const { return state_->core.status(); }

}  // namespace rondo
