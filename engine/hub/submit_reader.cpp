#include "engine/hub/submit_reader.hpp"

#include "engine/groups/run.hpp"

namespace rondo::engine {
namespace {

// A client's turn ends with the message that passes this.
constexpr std::size_t run_target = std::size_t{16} << 10;

// A wrap, an address, and what they lead to.
constexpr int steps_per_submission = 3;

}  // namespace

bool SubmitReader::advance_tail(std::uint64_t committed) {
  if (damaged_) return false;
  damaged_ = committed < tail_ || committed - released_ > region_.submit.size();
  if (!damaged_) tail_ = committed;
  return true;
}

const Submission& SubmitReader::peek() {
  for (int steps = 0; next_.kind == Submission::Kind::none && head_ != tail_; ++steps) {
    if (steps == steps_per_submission || !parse()) {
      damaged_ = true;
      tail_ = head_;
    }
  }
  return next_;
}

void SubmitReader::shorten(std::size_t bytes) {
  if (next_.kind == Submission::Kind::run && bytes < next_.body.size())
    parse_run(next_.body, bytes);
}

void SubmitReader::release() {
  RONDO_ASSERT(next_.kind != Submission::Kind::none);
  next_ = {};
  released_ = head_ += next_extent_;
  region_.header.released.store(released_, std::memory_order_release);
}

bool SubmitReader::parse() {
  const Bytes to_end = region_.submit.subspan(offset());
  const Bytes bytes = to_end.first(std::min(to_end.size(), waiting()));
  return parse_run(bytes, run_target) || parse_command(bytes);
}

bool SubmitReader::parse_run(Bytes bytes, std::size_t target) {
  bytes = bytes.first(std::min(bytes.size(), run_max));
  std::size_t size = 0;
  std::size_t payload = 0;
  std::uint16_t messages = 0;
  for (; size < target; ++messages) {
    const RunMessage message = first_message(bytes.subspan(size));
    if (message.extent == 0) break;
    size += message.extent;
    payload += message.payload.size();
  }
  if (size == 0 || !addressed_) return false;
  next_ = {.kind = Submission::Kind::run,
           .guarantee = guarantee_,
           .messages = messages,
           .prefixes = static_cast<std::uint16_t>(size - payload),
           .group = address_.view(),
           .body = bytes.first(size)};
  next_extent_ = size;
  return true;
}

bool SubmitReader::parse_command(Bytes bytes) {
  using Op = SubmitCommand::Op;
  Reader reader(bytes);
  auto command = reader.get<SubmitCommand>();
  asm("" : "+m"(command));  // As in load_once().
  if (!reader.ok() || command.mark != command_mark) return false;

  if (command.op == Op::wrap) {
    const std::size_t skip = region_.submit.size() - offset();
    if (skip > waiting()) return false;
    head_ += skip;
    return true;
  }
  if (command.op == Op::large) {
    const bool inside = std::size_t{command.offset} + command.size <= region_.bulk.size();
    if (!addressed_ || !inside || command.size == 0) return false;
    next_ = {.kind = Submission::Kind::large,
             .guarantee = guarantee_,
             .group = address_.view(),
             .body = region_.bulk.subspan(command.offset, command.size)};
    next_extent_ = sizeof command;
    return true;
  }

  const std::string_view name = as_text(reader.take(command.size));
  if (!reader.ok() || name.size() > max_group_name_size) return false;
  if (command.op == Op::address && command.guarantee <= Guarantee::safe) {
    addressed_ = true;
    address_ = GroupName(name);
    guarantee_ = command.guarantee;
    head_ += sizeof command + name.size();
    return true;
  }
  if (command.op != Op::join && command.op != Op::leave) return false;
  subject_ = GroupName(name);
  next_ = {.kind = command.op == Op::join ? Submission::Kind::join : Submission::Kind::leave,
           .group = subject_.view()};
  next_extent_ = sizeof command + name.size();
  return true;
}

}  // namespace rondo::engine
