#include "drivers/kernel/kernel_port.hpp"

#include <sys/epoll.h>

#include "drivers/error.hpp"
#include "drivers/kernel/receiver.hpp"
#include "drivers/kernel/sender.hpp"
#include "drivers/kernel/sockets.hpp"
#include "drivers/single_frames.hpp"

namespace rondo::drivers {
namespace {

Descriptor either_readable(int first, int second) {
  Descriptor both(checked(::epoll_create1(EPOLL_CLOEXEC), "create an epoll descriptor"));
  for (const int socket : {first, second}) {
    epoll_event event{.events = EPOLLIN};
    checked(::epoll_ctl(both.get(), EPOLL_CTL_ADD, socket, &event), "watch a socket");
  }
  return both;
}

class KernelPort final : public Device {
 public:
  KernelPort(const PortSettings& settings, const Interface& interface)
      : local_(settings.local),
        interface_(interface),
        description_("kernel UDP on " + interface.name),
        datagram_max_(settings.datagram_max()),
        unicast_(unicast_socket(settings, interface), Endpoint{}, counters_),
        sender_(unicast_.socket(), interface.index, datagram_max_, counters_),
        link_up_(interface.running(unicast_.socket())) {
    if (!settings.group) return;
    group_.emplace(group_socket(settings, interface), settings.local, counters_);
    either_ = either_readable(unicast_.socket(), group_->socket());
  }

  // Two sockets lose the order of arrival, and a token must not pass the multicast sent before it.
  // So unicast is read first and handed over last, once the group's socket has been emptied.
  std::span<const Datagram> receive() override {
    if (!holding_) read_unicast();
    if (group_ && group_reads_left_ > 0) {
      group_->read();
      group_reads_left_ = group_->drained() ? 0 : group_reads_left_ - 1;
      holding_ = !unicast_.batch().empty();
      if (!group_->batch().empty()) return group_->batch();
      if (group_reads_left_ > 0) return {};
    }
    holding_ = false;
    return unicast_.batch();
  }

  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override {
    counters_.count_sent(destinations.size(), payload.size());
    if (payload.size() > datagram_max_ || destinations.size() > destinations_max) {
      counters_.tx_dropped += destinations.size();
      return;
    }
    link_up_ ? sender_.send(destinations, payload) : send_over_dead_link(destinations, payload);
  }

  void flush() override { sender_.flush(); }
  std::size_t room() const override { return link_up_ ? sender_.room() : 0; }

  void maintain(Time now) override {
    if (sender_.backlogged()) sender_.flush();
    if (now < next_check_) return;
    next_check_ = now + link_check_interval;

    follow_link(now);
    may_try_ = true;
    if (std::exchange(notice_, false)) single_frames_until_ = now + single_frames::lease;
    sender_.allow_runs(now >= single_frames_until_);
    if (now >= next_expiry_) {
      next_expiry_ = now + backlog_timeout;
      sender_.expire_backlog();
    }
  }

  bool link_up() const override { return link_up_; }
  int wait_fd() const override { return group_ ? either_.get() : unicast_.socket(); }
  bool prepare_wait() override { return !holding_ && !sender_.backlogged(); }
  PortCounters counters() const override { return counters_; }
  const std::string& description() const override { return description_; }

  std::optional<std::string> follow_host(const HostCheck& check) override {
    if (interface_.is_still(interface_holding(local_), check.deleted_interfaces)) return {};
    return "The interface " + interface_.name + " has gone, or has lost " + address_text(local_) +
           ".";
  }

 private:
  // So that a flood on the group cannot starve the token.
  static constexpr int group_reads_max = 64;

  // What was on its way when the interface went down proves nothing.
  static constexpr std::chrono::milliseconds drain_time{100};
  static constexpr std::chrono::seconds delivery_lease{3};

  // They all count as lost. One in each interval is tried even so, in case a route leads elsewhere.
  void send_over_dead_link(std::span<const Endpoint> destinations,
                           std::span<const std::byte> payload) {
    const std::uint64_t dropped = counters_.tx_dropped + destinations.size();
    if (std::exchange(may_try_, false)) {
      sender_.send(destinations, payload);
      sender_.flush();
    }
    counters_.tx_dropped = dropped;
  }

  // The routes may lead through another interface than the one that has the address. So the link is
  // also up for as long as datagrams arrive. Peers hear each other's beacons even when it is not.
  void follow_link(Time now) {
    const bool running = interface_.running(unicast_.socket());
    const bool received =
        std::exchange(received_, counters_.rx_datagrams) != counters_.rx_datagrams;
    if (running) {
      running_at_ = now;
      delivers_until_ = {};
    } else if (received && now - running_at_ > drain_time) {
      delivers_until_ = now + delivery_lease;
    }
    const bool was_up = std::exchange(link_up_, running || now < delivers_until_);
    if (was_up && !link_up_) ++counters_.link_downs;
  }

  void read_unicast() {
    unicast_.read();
    group_reads_left_ = group_reads_max;
    if (!unicast_.take_notice()) return;
    notice_ = true;
    sender_.allow_runs(false);
  }

  const Endpoint local_;
  const Interface interface_;
  std::string description_;
  std::size_t datagram_max_;
  PortCounters counters_;
  Receiver unicast_;
  std::optional<Receiver> group_;
  Descriptor either_;
  Sender sender_;
  bool link_up_;
  std::uint64_t received_ = 0;  // As of the last look at the link.
  bool may_try_ = false;
  Time running_at_;
  Time delivers_until_;
  bool holding_ = false;  // The unicast batch is read and not yet handed over.
  int group_reads_left_ = 0;
  bool notice_ = false;
  Time single_frames_until_;
  Time next_check_;
  Time next_expiry_;
};

}  // namespace

std::unique_ptr<Device> open_kernel_port(const PortSettings& settings) {
  const auto interface = interface_holding(settings.local);
  if (!interface) {
    throw Unavailable("No interface on this host has the ring address " +
                      address_text(settings.local) + ".");
  }
  interface->require_mtu(settings.mtu);
  return std::make_unique<KernelPort>(settings, *interface);
}

}  // namespace rondo::drivers
