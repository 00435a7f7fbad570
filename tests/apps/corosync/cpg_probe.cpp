// A program for corosync, built against Debian's libcpg. It prints what it sees, and the tests
// expect the same lines on corosync and on Rondo.

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <iostream>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include <corosync/cpg.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

std::atomic<int> deliveries{0};
std::atomic<int> confchgs{0};
std::atomic<int> damaged{0};
bool quiet = false;

void say(const std::string& line) {
  if (!quiet) std::cout << line << '\n' << std::flush;
}

void show(const std::string& call, cs_error_t error) {
  static const std::map<cs_error_t, std::string> names{
      {CS_OK, "OK"},
      {CS_ERR_LIBRARY, "LIBRARY"},
      {CS_ERR_TRY_AGAIN, "TRY_AGAIN"},
      {CS_ERR_INVALID_PARAM, "INVALID_PARAM"},
      {CS_ERR_BAD_HANDLE, "BAD_HANDLE"},
      {CS_ERR_NOT_EXIST, "NOT_EXIST"},
      {CS_ERR_NAME_TOO_LONG, "NAME_TOO_LONG"},
      {CS_ERR_EXIST, "EXIST"},
      {CS_ERR_TOO_BIG, "TOO_BIG"},
      {CS_ERR_NO_SECTIONS, "NO_SECTIONS"},
  };
  std::cout << call << ": " << (names.contains(error) ? names.at(error) : std::to_string(error))
            << '\n'
            << std::flush;
}

void must(const char* call, cs_error_t error) {
  if (error == CS_OK) return;
  show(call, error);
  ::_exit(1);
}

template <class Call>
cs_error_t retry(Call call) {
  cs_error_t error = CS_OK;
  while ((error = call()) == CS_ERR_TRY_AGAIN) ::usleep(1000);
  return error;
}

std::string who(std::uint32_t node, std::uint32_t pid) {
  return std::to_string(node) + "/<" + std::to_string(pid) + ">";
}

std::string listed(const cpg_address* list, std::size_t count, bool reasons) {
  std::vector<cpg_address> addresses(list, list + count);
  // corosync lists changes in the order that it happened to hear of them.
  if (reasons) std::ranges::sort(addresses, {}, &cpg_address::nodeid);
  std::string text;
  for (const cpg_address& address : addresses) {
    text += (text.empty() ? "" : " ") + who(address.nodeid, address.pid);
    if (reasons) text += ":" + std::to_string(address.reason);
  }
  return "[" + text + "]";
}

void on_deliver(cpg_handle_t handle, const cpg_name* group, std::uint32_t node, std::uint32_t pid,
                void* message, std::size_t size) {
  std::string text(static_cast<char*>(message), size);
  // A callback may write to its message.
  std::memset(message, 0, size);
  if (size > 40) {
    const bool intact = text.find_first_not_of('x') == std::string::npos;
    if (!intact) ++damaged;
    text = std::to_string(size) + " bytes, " + (intact ? "intact" : "damaged");
  }
  say("deliver " + std::string(group->value, group->length) + " " + who(node, pid) + " " + text);
  ++deliveries;
  if (text == "finalize") show("finalize in a callback", cpg_finalize(handle));
}

void on_confchg(cpg_handle_t /*handle*/, const cpg_name* /*group*/, const cpg_address* members,
                std::size_t member_count, const cpg_address* left, std::size_t left_count,
                const cpg_address* joined, std::size_t joined_count) {
  say("confchg " + listed(members, member_count, false) + " left " +
      listed(left, left_count, true) + " joined " + listed(joined, joined_count, true));
  ++confchgs;
}

void on_totem(cpg_handle_t /*handle*/, cpg_ring_id ring, std::uint32_t count,
              const std::uint32_t* nodes) {
  std::string line = "totem " + std::to_string(ring.nodeid) + ":";
  for (std::uint32_t i = 0; i < count; ++i) line += " " + std::to_string(nodes[i]);
  say(line);
}

cpg_name name_of(const std::string& text) {
  cpg_name name{};
  name.length = static_cast<std::uint32_t>(text.copy(name.value, sizeof name.value));
  return name;
}

const cpg_name probes = name_of("probes");

cpg_handle_t open_v1(unsigned flags) {
  cpg_model_v1_data_t model{CPG_MODEL_V1, on_deliver, on_confchg, on_totem, flags};
  auto* data = reinterpret_cast<cpg_model_data_t*>(&model);
  cpg_handle_t handle = 0;
  must("initialize",
       retry([&] { return cpg_model_initialize(&handle, CPG_MODEL_V1, data, nullptr); }));
  return handle;
}

cs_error_t join(cpg_handle_t handle, const cpg_name& group = probes) {
  return retry([&] { return cpg_join(handle, &group); });
}

cs_error_t leave(cpg_handle_t handle) {
  return retry([&] { return cpg_leave(handle, &probes); });
}

// In two pieces.
cs_error_t multicast(cpg_handle_t handle, std::string text,
                     cpg_guarantee_t guarantee = CPG_TYPE_AGREED) {
  const std::size_t half = text.size() / 2;
  const std::array<iovec, 2> pieces{{{text.data(), half}, {&text[half], text.size() - half}}};
  return retry([&] { return cpg_mcast_joined(handle, guarantee, pieces.data(), 2); });
}

void dispatch_until(cpg_handle_t handle, const std::atomic<int>& counter, int value) {
  while (counter < value) must("dispatch", cpg_dispatch(handle, CS_DISPATCH_ONE));
}

void iterate(cpg_handle_t handle, cpg_iteration_type_t type, const cpg_name* group) {
  cpg_iteration_handle_t iteration = 0;
  const cs_error_t error = cpg_iteration_initialize(handle, type, group, &iteration);
  show("iterate " + std::to_string(type), error);
  if (error != CS_OK) return;
  cpg_iteration_description_t entry{};
  cs_error_t last = CS_OK;
  while ((last = cpg_iteration_next(iteration, &entry)) == CS_OK) {
    say(std::string(entry.group.value, entry.group.length) + " " + who(entry.nodeid, entry.pid));
  }
  show("next", last);
  must("iteration_finalize", cpg_iteration_finalize(iteration));
}

void probe_queries(cpg_handle_t handle) {
  unsigned node = 0;
  std::uint32_t atomic_size = 0;
  cpg_flow_control_state_t flow = CPG_FLOW_CONTROL_ENABLED;
  void* context = nullptr;
  int fd = -1;
  must("local_get", cpg_local_get(handle, &node));
  must("max_atomic_msgsize_get", cpg_max_atomic_msgsize_get(handle, &atomic_size));
  must("flow_control_state_get", cpg_flow_control_state_get(handle, &flow));
  must("context_set", cpg_context_set(handle, &node));
  must("context_get", cpg_context_get(handle, &context));
  must("fd_get", cpg_fd_get(handle, &fd));
  ucred peer{0, 1, 1};
  socklen_t size = sizeof peer;
  ::getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size);
  say("node " + std::to_string(node) + ", atomic " + std::to_string(atomic_size) + ", flow " +
      std::to_string(flow) + (context == &node ? ", context kept" : ", context lost") +
      (peer.uid == ::getuid() ? ", socket" : ", no socket"));

  std::array<cpg_address, CPG_MEMBERS_MAX> members{};
  int count = CPG_MEMBERS_MAX;
  cpg_name group = probes;
  must("membership_get", cpg_membership_get(handle, &group, members.data(), &count));
  say("members " + listed(members.data(), count, false));
  iterate(handle, CPG_ITERATION_NAME_ONLY, nullptr);
  iterate(handle, CPG_ITERATION_ONE_GROUP, &probes);
  iterate(handle, CPG_ITERATION_ALL, nullptr);
  iterate(handle, CPG_ITERATION_ONE_GROUP, nullptr);
  iterate(handle, CPG_ITERATION_ALL, &probes);
}

// Every function, alone in its group.
void probe_calls() {
  cpg_callbacks_t callbacks{on_deliver, on_confchg};
  cpg_handle_t handle = 0;
  must("initialize", retry([&] { return cpg_initialize(&handle, &callbacks); }));
  const cpg_handle_t second = open_v1(0);
  show("dispatch nothing", cpg_dispatch(handle, CS_DISPATCH_ONE_NONBLOCKING));
  show("dispatch all of nothing", cpg_dispatch(handle, CS_DISPATCH_ALL));
  show("leave unjoined", leave(handle));
  show("send unjoined", multicast(handle, "lost"));
  show("join a long name", join(handle, {CPG_MAX_NAME_LENGTH + 1}));
  show("join", join(handle));
  show("join another", join(handle, name_of("another")));
  dispatch_until(handle, confchgs, 1);
  show("join from a second handle", join(second));
  probe_queries(second);

  must("send", multicast(handle, ""));
  must("send", multicast(handle, "safe", CPG_TYPE_SAFE));
  dispatch_until(handle, deliveries, 2);
  must("send", multicast(handle, std::string(1500000, 'x')));
  dispatch_until(handle, deliveries, 3);
  void* buffer = nullptr;
  must("zcb_alloc", cpg_zcb_alloc(handle, 2000000, &buffer));
  std::memset(buffer, 'x', 2000000);
  show("zcb too large", cpg_zcb_mcast_joined(handle, CPG_TYPE_AGREED, buffer, 2000000));
  must("zcb", retry([&] { return cpg_zcb_mcast_joined(handle, CPG_TYPE_AGREED, buffer, 5000); }));
  must("zcb_free", cpg_zcb_free(handle, buffer));
  must("send", multicast(handle, "finalize"));
  show("dispatch", cpg_dispatch(handle, CS_DISPATCH_BLOCKING));
  show("send finalized", multicast(handle, "lost"));
  show("finalize again", cpg_finalize(handle));
}

// With one sender, as cpgbench does it. corosync's library cannot take two.
void probe_threads(int senders) {
  constexpr int count = 5000;
  quiet = true;
  const cpg_handle_t handle = open_v1(0);
  must("join", join(handle));
  std::thread dispatcher([&] { show("dispatch", cpg_dispatch(handle, CS_DISPATCH_BLOCKING)); });
  const auto send_all = [&] {
    for (int i = 0; i < count; ++i) must("send", multicast(handle, std::string(500, 'x')));
  };
  std::vector<std::jthread> threads(senders);
  for (std::jthread& thread : threads) thread = std::jthread(send_all);
  while (deliveries < senders * count) ::usleep(1000);
  threads.clear();
  must("send", multicast(handle, "finalize"));
  dispatcher.join();
}

// Retries without dispatching, as many programs do, and only then reads what it has sent.
void probe_retry() {
  quiet = true;
  const cpg_handle_t handle = open_v1(0);
  must("join", join(handle));
  int sent = 0;
  for (const std::size_t size : {64U, 4096U, 200000U, 1U << 20}) {
    const std::size_t count = std::min<std::size_t>((24U << 20) / size, 60000);
    for (std::size_t i = 0; i < count; ++i, ++sent)
      must("send", multicast(handle, std::string(size, 'x')));
    dispatch_until(handle, deliveries, sent);
    show(std::to_string(size) + " bytes", damaged == 0 ? CS_OK : CS_ERR_LIBRARY);
  }
}

// Forks between initialize and join, and in later rounds between a leave and the next join.
void probe_fork(int rounds) {
  const cpg_handle_t handle = open_v1(0);
  for (int round = 1; round <= rounds; ++round) {
    if (::fork() != 0) ::_exit(::wait(nullptr) < 0 ? 1 : 0);
    ::alarm(60);  // The test knows only the first process.
    say("pid <" + std::to_string(::getpid()) + ">");
    must("join", join(handle));
    must("send", multicast(handle, "hello"));
    dispatch_until(handle, deliveries, round);
    must("leave", leave(handle));
    dispatch_until(handle, confchgs, 2 * round);
  }
}

// Alternately leaves and finalizes, and only finalizes.
void probe_churn() {
  for (int i = 0; i < 100; ++i) {
    const cpg_handle_t handle = open_v1(0);
    must("join", join(handle));
    if (i % 2 == 0) must("leave", leave(handle));
    must("finalize", cpg_finalize(handle));
  }
}

// Keeps the handle of a daemon that died, and at the end of its input joins through a new one.
void probe_reconnect() {
  const cpg_handle_t handle = open_v1(0);
  must("join", join(handle));
  show("dispatch", cpg_dispatch(handle, CS_DISPATCH_BLOCKING));
  std::cin.get();
  show("join again", join(open_v1(0)));
}

// Sends each input line, except "leave". Like Pacemaker, it dispatches one event, blocking, each
// time that the descriptor is readable.
void probe_member() {
  const cpg_handle_t handle = open_v1(CPG_MODEL_V1_DELIVER_INITIAL_TOTEM_CONF);
  must("join", join(handle));
  std::array<pollfd, 2> watched{{{STDIN_FILENO, POLLIN, 0}, {-1, POLLIN, 0}}};
  must("fd_get", cpg_fd_get(handle, &watched[1].fd));
  for (std::string line; ::poll(watched.data(), watched.size(), -1) > 0;) {
    if (watched[1].revents != 0) {
      must("dispatch", cpg_dispatch(handle, CS_DISPATCH_ONE));
    } else if (!std::getline(std::cin, line)) {
      break;
    } else {
      must("command", line == "leave" ? leave(handle) : multicast(handle, line));
    }
  }
  must("finalize", cpg_finalize(handle));
}

}  // namespace

int main(int argc, char** argv) {
  const std::string mode = argc == 2 ? argv[1] : "";
  if (mode == "calls") probe_calls();
  if (mode == "threads") probe_threads(1);
  if (mode == "senders") probe_threads(3);
  if (mode == "retry") probe_retry();
  if (mode == "fork") probe_fork(1);
  if (mode == "forks") probe_fork(2);
  if (mode == "churn") probe_churn();
  if (mode == "reconnect") probe_reconnect();
  if (mode == "member") probe_member();
}
