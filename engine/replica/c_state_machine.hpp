#pragma once

#include <rondo/replica.h>
#include <rondo/state_machine.hpp>

namespace rondo::engine {

inline rondo_text text_of(std::string_view text) { return {text.data(), text.size()}; }
rondo_entry to_c(const Entry& entry);

// A state machine that is a table of C functions. No exception unwinds through them: one that a
// timer or a stream throws is kept until the function has returned.
class CStateMachine final : public StateMachine {
 public:
  explicit CStateMachine(const rondo_state_machine& functions);  // Throws LogError.

  std::string apply(const Entry& entry, Timers& timers) override;
  void save(std::ostream& out) const override;
  void load(std::istream& in) override;
  std::string query(std::string_view request) const override;
  void lead(std::uint64_t fence) override;

 private:
  rondo_state_machine functions_;
};

}  // namespace rondo::engine
