#include "bench/memif/unordered_node.hpp"

#include "engine/seal/crc32c.hpp"

namespace rondo::bench {
namespace {

constexpr std::size_t checksum_size = sizeof(std::uint32_t);
// One nonce for all would never do for secrets, but it costs what any other does.
constexpr std::array<std::byte, engine::Gcm::nonce_size> nonce{};

}  // namespace

// The rings and the payloads are of Rondo's sizes at an MTU of 1500.
UnorderedNode::UnorderedNode(const End& end, bool sealed)
    : self_{end.node},
      other_{3 - end.node},
      ports_(end, 2, ",rsize=8"),
      hub_({.node = self_}),
      listener_(hub_, {}),
      cipher_(sealed ? engine::make_gcm() : nullptr),
      payload_max_(sealed ? 1364 : 1388) {
  if (cipher_) cipher_->set_key({});
  const srp::NodeSet both{self_, other_};
  hub_.install({.members = both, .joined = both, .features = srp::all_features});
}

// The clock is never read, since there are no timers.
void UnorderedNode::poll() {
  hub_.poll({});
  send();
  receive();
  hub_.flush();
}

void UnorderedNode::receive() {
  std::array<rte_mbuf*, receive_burst> mbufs{};
  const MemifPorts::Frames frames = MemifPorts::receive(0, mbufs);
  for (rte_mbuf* frame : frames)
    hub_.deliver(
        {other_, {}, {}, check({rte_pktmbuf_mtod(frame, std::byte*), frame->data_len}), true});
  hub_.release_payloads();
  MemifPorts::release(frames);
  // The copies can wait while there is little to do, since someone may be waiting for an answer.
  if (frames.size() != 1) MemifPorts::release(MemifPorts::receive(1, mbufs));
}

void UnorderedNode::send() {
  while (const std::size_t waiting = hub_.backlog(payload_max_)) {
    std::array<Bytes, burst> payloads;
    std::array<MutableBytes, burst> frames;
    std::size_t count = 0;
    for (; count < std::min(waiting, burst); ++count) {
      const MutableBytes room = MutableBytes{payloads_[count]}.first(payload_max_);
      payloads[count] = room.first(hub_.fill(room, srp::Admit::anything).size);
      if (payloads[count].empty()) break;
      frames[count] = protect(count, payloads[count].size());
    }
    if (count == 0) return;
    ports_.transmit_in_place(0, std::span{frames}.first(count));
    for (const Bytes payload : std::span{payloads}.first(count))
      hub_.deliver({self_, {}, {}, payload, true});
    hub_.release_payloads();
    ports_.transmit_in_place(1, std::span{frames}.first(count));
  }
}

// Gives the frame for a payload.
MutableBytes UnorderedNode::protect(std::size_t index, std::size_t size) {
  const MutableBytes buffer = payloads_[index];
  if (!cipher_) {
    Writer{buffer.subspan(size)}.put(engine::crc32c(buffer.first(size)));
    return buffer.first(size + checksum_size);
  }
  const MutableBytes frame = MutableBytes{sealed_[index]}.first(size + engine::Gcm::tag_size);
  cipher_->seal(nonce, buffer.first(size), frame);
  return frame;
}

// Gives the payload of a frame.
Bytes UnorderedNode::check(MutableBytes frame) {
  const MutableBytes payload =
      frame.first(frame.size() - (cipher_ ? engine::Gcm::tag_size : checksum_size));
  const bool sound =
      cipher_ ? cipher_->open(nonce, frame, payload)
              : Reader{frame.last(checksum_size)}.get<std::uint32_t>() == engine::crc32c(payload);
  if (!sound) throw std::runtime_error("A frame was damaged.");
  return payload;
}

}  // namespace rondo::bench
