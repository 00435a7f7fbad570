// client_habits HABIT: does to a session what ordinary programs do, and fails if that goes wrong.

#include <atomic>
#include <csignal>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <thread>

#include <poll.h>
#include <rondo/session.hpp>
#include <sys/mman.h>

#include "engine/ipc/handshake.hpp"
#include "tests/engine/hub/lingering_socket.hpp"

namespace rondo::test {
namespace {

using namespace std::chrono_literals;

constexpr Timeout patience = 30s;
constexpr std::size_t mebibyte = std::size_t{1} << 20;

Session member(const NamedSettings& settings = {}) {
  Session session = Session::connect_with({}, settings);
  require(session.join("g") == Status::ok);
  while (session.receive(patience).view == nullptr) continue;
  return session;
}

void send(Session& session, const std::string& text) {
  Status status = Status::ok;
  while ((status = session.send("g", text)) == Status::full)
    require(session.wait_for_room(patience) == Status::ok);
  require(status == Status::ok);
}

std::string next_text(Session& session) {
  for (;;) {
    const Batch& batch = session.receive(patience, 1);
    require(batch.status == Status::ok);
    if (!batch.messages.empty()) return std::string(batch.messages[0].text());
  }
}

std::string numbered(std::size_t number, std::size_t size) {
  return std::to_string(number) + std::string(size, static_cast<char>('a' + number % 26));
}

// In bytes, from the kernel's list for this process.
std::size_t memory(const std::string& kind) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != kind + ":") continue;
  std::size_t kibibytes = 0;
  require(static_cast<bool>(status >> kibibytes));
  return kibibytes << 10;
}

void sends_all_before_it_reads() {
  Session session = member();
  for (const std::size_t size : {std::size_t{1000}, 3 * mebibyte}) {
    const std::size_t count = 40 * mebibyte / size;
    for (std::size_t i = 0; i < count; ++i) send(session, numbered(i, size));
    require(session.flush(patience) == Status::ok);
    for (std::size_t i = 0; i < count; ++i) require(next_text(session) == numbered(i, size));
  }
}

// The reader has its own thread, which waits for a lock that the sender holds.
void keeps_its_reader_waiting() {
  Session session = member();
  std::jthread{[&] { session.receive(no_wait); }}.join();
  for (std::size_t i = 0; i < 8; ++i) send(session, numbered(i, mebibyte));
  require(session.flush(patience) == Status::ok);
  for (std::size_t i = 0; i < 8; ++i) require(next_text(session) == numbered(i, mebibyte));
}

void sends_from_parent_and_child() {
  Session session = member();
  const std::string large(100000, 'x');
  send(session, "before");
  require(ends_well(in_child([&] {
    send(session, "child" + large);
    require(session.send("other", "elsewhere") == Status::ok);
  })));
  send(session, "after");
  send(session, large);
  require(session.flush(patience) == Status::ok);
  for (const std::string& text : {std::string("before"), "child" + large, {"after"}, large})
    require(next_text(session) == text);
}

void joins_again_what_its_child_has_left() {
  Session session = member();
  require(ends_well(in_child([&] { require(session.leave("g") == Status::ok); })));
  require(session.join("g") == Status::ok);
  send(session, "back");
  require(next_text(session) == "back");
}

void outlives_a_child_that_died_with_a_claim() {
  Session session = member({{"session.multithreaded", "yes"}});
  const pid_t child = in_child([&] {
    std::span<std::byte> buffer;
    require(session.claim("g", 10, buffer) == Status::ok);
  });
  siginfo_t uncollected{};
  require(::waitid(P_PID, child, &uncollected, WEXITED | WNOWAIT) == 0);
  send(session, "parent");
  require(next_text(session) == "parent" && ends_well(child));
}

void daemonises() {
  Session session = member();
  send(session, "parent");
  require(ends_well(in_child([&] {
    send(session, "child");
    require(next_text(session) == "parent" && next_text(session) == "child");
  })));
  require(session.receive(no_wait).status == Status::misused);
}

// Half of them write in place. A reader on another node checks the messages.
void sends_from_threads(const NamedSettings& settings) {
  Session session = Session::connect_with({}, settings);
  const auto send_in_place = [&](const std::string& text) {
    std::span<std::byte> buffer;
    while (session.claim("g", text.size(), buffer) == Status::full)
      require(session.wait_for_room(patience) == Status::ok);
    text.copy(reinterpret_cast<char*>(buffer.data()), text.size());
    require(session.commit(text.size()) == Status::ok);
  };
  std::vector<std::jthread> threads;
  for (const char name : {'a', 'b', 'c', 'd'}) {
    threads.emplace_back([&, name] {
      for (std::size_t i = 0; i < 20000; ++i) {
        const std::string text = std::string(1 + i % 200, name) + ' ' + std::to_string(i);
        name < 'c' ? send(session, text) : send_in_place(text);
      }
      require(session.flush(patience) == Status::ok);
    });
  }
}

void is_woken() {
  static Session session = member();
  session.wake();
  require(session.receive().status == Status::woken);
  require(session.receive(1ms).status == Status::timed_out);

  std::signal(SIGUSR1, [](int) { session.wake(); });  // NOLINT(bugprone-signal-handler)
  std::atomic<int> woken = 0;
  const std::jthread reader{[&] {
    for (; woken < 400; ++woken) require(session.receive().status == Status::woken);
  }};
  // At ever later moments, from before the reader polls until long after it has gone to sleep.
  for (int round = 0; round < 400; ++round) {
    std::this_thread::sleep_for(round * 2us);
    round % 2 == 0 ? session.wake() : static_cast<void>(::kill(::getpid(), SIGUSR1));
    while (woken == round) std::this_thread::yield();
  }
}

// It carries much, and then waits until the session is small again, and still works.
void goes_idle() {
  Session session = member();
  const std::size_t own_before = memory("RssAnon");
  for (int round = 0; round < 2; ++round) {
    for (std::size_t i = 0; i < 3000; ++i) send(session, numbered(i, 1000));
    send(session, std::string(max_message_size, 'x'));
    for (std::size_t i = 0; i < 3000; ++i) require(next_text(session) == numbered(i, 1000));
    const Batch* batch = nullptr;
    while ((batch = &session.receive(patience))->messages.empty()) continue;
    require(batch->messages[0].text().find_first_not_of('x') == std::string::npos);
    require(memory("RssShmem") > max_message_size);

    const std::jthread watcher{[&] {
      while (memory("RssShmem") >= mebibyte || memory("RssAnon") >= own_before + mebibyte)
        std::this_thread::sleep_for(20ms);
      session.wake();
    }};
    require(session.receive().status == Status::woken);
  }
}

void locks_its_memory() {
  if (::mlockall(MCL_FUTURE) != 0) return static_cast<void>(std::puts("may not lock"));
  Session session = member();
  require(memory("RssShmem") < mebibyte);
  if (::mlockall(MCL_CURRENT) != 0) return;
  require(memory("RssShmem") < 100 * mebibyte);
  while (memory("RssShmem") >= mebibyte) session.receive(50ms);
  send(session, "still there");
  require(next_text(session) == "still there");
}

// Until it is disconnected, which its queue shows only at the end.
void reads_slowly() {
  Session session = member();
  while (engine::wait_on(session.descriptor(), POLLRDHUP, 50ms) == 0) session.receive(no_wait, 1);
  Status status = Status::ok;
  while (!is_final(status)) status = session.receive().status;
  std::cout << describe(status) << '\n';
}

// It frees the page of its own queue that holds a claim, again and again, until it is thrown out.
void punches_holes() {
  Session session = member();
  std::span<std::byte> buffer;
  require(session.claim("g", 60000, buffer) == Status::ok);
  const auto page_size = static_cast<std::size_t>(::getpagesize());
  void* page = buffer.data();
  std::size_t size = buffer.size();
  require(std::align(page_size, 1, page, size) != nullptr);
  while (!is_final(session.receive(1ms).status))
    require(::madvise(page, page_size, MADV_REMOVE) == 0);
  require(session.send("g", "x") == Status::queue_damaged);
}

// Either the kernel refuses it, or the daemon hangs up. Neither waits for it to close.
void sends_a_descriptor() {
  Session session = member();
  auto [lingering, peer] = lingering_socket();
  if (!engine::send_packet(session.descriptor(), {}, "x", lingering.get())) {
    require(errno == EPERM);
    std::_Exit(0);
  }
  lingering = {};
  require(session.receive(patience).status == Status::queue_damaged);
}

// Two threads number their messages. On each connection those come with no gap, and only after
// every group has been joined again, though the joins are too many for one queue.
void outlives_its_daemon() {
  constexpr std::size_t groups = 10000;
  Session session = member({{"session.reconnect", "yes"}});
  for (std::size_t i = 1; i < groups; ++i) {
    while (session.join(numbered(i, 120)) == Status::full)
      require(session.wait_for_room(patience) == Status::ok);
  }
  std::atomic<int> interruptions = 0;
  const auto send_numbers = [&](const std::stop_token& stop, char name) {
    for (std::size_t number = 0; !stop.stop_requested(); std::this_thread::sleep_for(100us)) {
      const Status status = session.send("g", name + std::to_string(number));
      require(status == Status::ok || status == Status::full || status == Status::interrupted);
      if (status == Status::interrupted) ++interruptions;
      if (status != Status::full) ++number;
    }
  };
  const std::jthread one{send_numbers, 'a'};
  const std::jthread other{send_numbers, 'b'};

  std::size_t joined = 1;
  std::map<char, std::size_t> next;
  for (int gaps = 0, messages = 0; gaps < 3 || messages < 100;) {
    const Batch& batch = session.receive(patience, 1);
    require(batch.status == Status::ok);
    if (batch.view != nullptr && !batch.view->joined.empty()) ++joined;
    for (const Message& message : batch.messages) {
      const std::size_t number = std::stoul(std::string(message.text().substr(1)));
      const auto [expected, first] = next.try_emplace(message.text()[0], number);
      require(joined == groups && number == expected->second++);
      if (++messages == 100) std::cout << "flowing" << std::endl;  // NOLINT(performance-avoid-endl)
    }
    if (batch.gap == nullptr) continue;
    ++gaps;
    joined = messages = 0;
    next.clear();
  }
  require(interruptions <= 6);
  session.wake();
  require(session.receive().status == Status::woken);
}

void connects_twice() {
  std::cout << Session{}.self().connection << '\n';
  std::cin.get();  // This flushes the line.
  std::cout << Session{}.self().connection << '\n';
}

}  // namespace
}  // namespace rondo::test

int main(int argc, char** argv) {
  using namespace rondo::test;
  const std::map<std::string, std::function<void()>> habits{
      {"sends_all_before_it_reads", sends_all_before_it_reads},
      {"keeps_its_reader_waiting", keeps_its_reader_waiting},
      {"sends_from_parent_and_child", sends_from_parent_and_child},
      {"outlives_a_child_that_died_with_a_claim", outlives_a_child_that_died_with_a_claim},
      {"joins_again_what_its_child_has_left", joins_again_what_its_child_has_left},
      {"daemonises", daemonises},
      {"sends_from_threads", [] { sends_from_threads({}); }},
      {"sends_from_declared_threads", [] { sends_from_threads({{"session.multithreaded", "1"}}); }},
      {"is_woken", is_woken},
      {"goes_idle", goes_idle},
      {"locks_its_memory", locks_its_memory},
      {"reads_slowly", reads_slowly},
      {"punches_holes", punches_holes},
      {"sends_a_descriptor", sends_a_descriptor},
      {"outlives_its_daemon", outlives_its_daemon},
      {"connects_twice", connects_twice}};
  require(argc == 2 && habits.contains(argv[1]));
  habits.at(argv[1])();
}
