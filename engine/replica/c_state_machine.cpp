#include "engine/replica/c_state_machine.hpp"

#include <exception>
#include <istream>
#include <ostream>

#include <rondo/log_client.hpp>

namespace rondo::engine {

// A C++ object that C code uses for the length of one call.
template <class Object>
class Lent {
 public:
  explicit Lent(Object& object) : object_(object) {}

  // False if this use or an earlier one has thrown.
  template <class Use>
  bool use(const Use& call) {
    try {
      if (!failure_) call(object_);
    } catch (...) {
      failure_ = std::current_exception();
    }
    return !failure_;
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  Object& object_;
  std::exception_ptr failure_;
};

namespace {

ssize_t write_to_stream(void* lent, const char* data, std::size_t size) {
  bool good = false;
  static_cast<Lent<std::ostream>*>(lent)->use(
      [&](std::ostream& out) { good = out.write(data, static_cast<ssize_t>(size)).good(); });
  return good ? static_cast<ssize_t>(size) : 0;
}

ssize_t read_from_stream(void* lent, char* data, std::size_t size) {
  ssize_t count = -1;
  static_cast<Lent<std::istream>*>(lent)->use([&](std::istream& in) {
    if (!in.read(data, static_cast<ssize_t>(size)).bad()) count = in.gcount();
  });
  return count;
}

// Calls `function` with a FILE that stands for `stream`. False only if the failure is the
// function's own: the replica deals with a stream that has gone bad.
template <class Stream>
bool call_with_file(bool (*function)(void*, FILE*), void* context, Stream& stream, const char* mode,
                    const cookie_io_functions_t& io) {
  Lent<Stream> lent{stream};
  FILE* const file = ::fopencookie(&lent, mode, io);
  if (file == nullptr) throw std::bad_alloc();
  const bool succeeded = function(context, file);
  std::fclose(file);
  lent.rethrow();
  return succeeded || stream.bad();
}

void require_success(bool succeeded, const char* function) {
  if (succeeded) return;
  throw LogError(std::errc::operation_canceled,
                 std::string{"The state machine's "} + function + " function has failed.");
}

}  // namespace
}  // namespace rondo::engine

struct rondo_timers : rondo::engine::Lent<rondo::Timers> {
  using Lent::Lent;
};

void rondo_timers_set(rondo_timers* timers, uint64_t id, int64_t at) {
  timers->use([&](rondo::Timers& own) { own.set(id, rondo::Timestamp{rondo::Timeout{at}}); });
}

void rondo_timers_cancel(rondo_timers* timers, uint64_t id) {
  timers->use([&](rondo::Timers& own) { own.cancel(id); });
}

namespace rondo::engine {

rondo_entry to_c(const Entry& entry) {
  return {.position = entry.position,
          .time = entry.time.time_since_epoch().count(),
          .command = text_of(entry.command),
          .is_timer = entry.timer.has_value(),
          .timer = entry.timer.value_or(0)};
}

CStateMachine::CStateMachine(const rondo_state_machine& functions) : functions_(functions) {
  if (functions.apply == nullptr || functions.save == nullptr || functions.load == nullptr)
    throw LogError(std::errc::invalid_argument, "A state machine needs apply, save and load.");
}

std::string CStateMachine::apply(const Entry& entry, Timers& timers) {
  const rondo_entry given = to_c(entry);
  rondo_timers lent{timers};
  rondo_text reply{};
  const bool succeeded = functions_.apply(functions_.context, &given, &lent, &reply);
  lent.rethrow();
  require_success(succeeded, "apply");
  return {reply.data, reply.data + reply.size};
}

void CStateMachine::save(std::ostream& out) const {
  require_success(
      call_with_file(functions_.save, functions_.context, out, "w", {.write = write_to_stream}),
      "save");
}

void CStateMachine::load(std::istream& in) {
  require_success(
      call_with_file(functions_.load, functions_.context, in, "r", {.read = read_from_stream}),
      "load");
}

std::string CStateMachine::query(std::string_view request) const {
  if (functions_.query == nullptr) return {};
  rondo_text reply{};
  require_success(functions_.query(functions_.context, text_of(request), &reply), "query");
  return {reply.data, reply.data + reply.size};
}

void CStateMachine::lead(std::uint64_t fence) {
  if (functions_.lead != nullptr)
    require_success(functions_.lead(functions_.context, fence), "lead");
}

}  // namespace rondo::engine
