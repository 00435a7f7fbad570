#include "drivers/kernel/sender.hpp"

#include <algorithm>
#include <cerrno>

#include <netinet/udp.h>

#include "drivers/host/descriptor.hpp"

namespace rondo::drivers {

Sender::Sender(int socket, int interface, std::size_t datagram_max, PortCounters& counters)
    : socket_(socket),
      interface_(interface),
      datagram_max_(datagram_max),
      counters_(counters),
      storage_(std::make_unique_for_overwrite<Storage>()),
      runs_work_(set_option(socket, IPPROTO_UDP, UDP_SEGMENT, 0) == 0) {
  run_destinations_.reserve(destinations_max);
}

void Sender::send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) {
  if (!extends_run(destinations, payload.size())) open_run(destinations, payload.size());
  std::copy(payload.begin(), payload.end(), storage_->bytes.data() + used_);
  used_ += payload.size();
  run_.bytes += payload.size();
  ++run_.length;
}

void Sender::flush() {
  close_run();
  transmit();
}

std::size_t Sender::room() const {
  const std::size_t bytes_max = storage_->bytes.size() - run_bytes_max;
  const std::size_t messages = messages_max - std::min(queued_ + destinations_max, messages_max);
  return std::min((bytes_max - std::min(used_, bytes_max)) / datagram_max_, messages);
}

bool Sender::extends_run(std::span<const Endpoint> destinations, std::size_t size) const {
  if (!runs_work_ || !runs_allowed_ || run_.length == 0) return false;
  // Only the last datagram of a run may be shorter.
  if (size == 0 || size > run_.segment || run_.bytes != run_.length * run_.segment) return false;
  if (run_.length == run_length_max || run_.bytes + size > run_bytes_max) return false;
  // A packet socket could not tell a run that fits one frame from a single datagram.
  if (run_.bytes + size <= datagram_max_) return false;
  return std::equal(destinations.begin(), destinations.end(), run_destinations_.begin(),
                    run_destinations_.end());
}

void Sender::open_run(std::span<const Endpoint> destinations, std::size_t size) {
  const auto full = [&] {
    return used_ + run_bytes_max > storage_->bytes.size() ||
           queued_ + destinations.size() > messages_max;
  };
  close_run();
  // Send as we go, while the bytes are in the cache and the receivers have nothing to do.
  const bool enough = used_ + datagram_max_ > run_bytes_max;
  if (enough || full()) transmit();
  if (full()) drop_backlog();
  run_.segment = size;
  run_destinations_.assign(destinations.begin(), destinations.end());
}

void Sender::close_run() {
  if (run_.length == 0) return;
  for (const Endpoint& destination : run_destinations_) {
    Message& message = storage_->messages[queued_];
    msghdr& header = storage_->headers[queued_++].msg_hdr;
    message = {.destination = socket_address(destination, interface_),
               .vector = {storage_->bytes.data() + used_ - run_.bytes, run_.bytes},
               .datagrams = run_.length};
    header = {.msg_name = &message.destination,
              .msg_namelen = sizeof message.destination,
              .msg_iov = &message.vector,
              .msg_iovlen = 1};
    if (run_.length == 1) continue;

    const auto segment = static_cast<std::uint16_t>(run_.segment);
    const cmsghdr item{CMSG_LEN(sizeof segment), IPPROTO_UDP, UDP_SEGMENT};
    std::memcpy(message.control.data(), &item, sizeof item);
    std::memcpy(message.control.data() + CMSG_LEN(0), &segment, sizeof segment);
    header.msg_control = message.control.data();
    header.msg_controllen = message.control.size();
  }
  run_ = {};
}

// No run is open.
void Sender::transmit() {
  while (backlogged()) {
    const int count = ::sendmmsg(socket_, &storage_->headers[sent_],
                                 static_cast<unsigned>(queued_ - sent_), MSG_DONTWAIT);
    if (count > 0) {
      sent_ += count;
      stuck_ = false;
    } else if (errno == EAGAIN) {
      ++counters_.tx_partial;
      return;
    } else {
      // The fault belongs to this destination, or to this route's lack of segmentation.
      const std::size_t datagrams = storage_->messages[sent_++].datagrams;
      counters_.tx_dropped += datagrams;
      if (datagrams > 1 && errno == EIO) runs_work_ = false;
    }
  }
  used_ = queued_ = sent_ = 0;
  stuck_ = false;
}

void Sender::expire_backlog() {
  if (stuck_) {
    close_run();
    drop_backlog();
  }
  stuck_ = backlogged();
}

void Sender::drop_backlog() {
  for (; backlogged(); ++sent_) counters_.tx_dropped += storage_->messages[sent_].datagrams;
  used_ = queued_ = sent_ = 0;
  stuck_ = false;
}

}  // namespace rondo::drivers
