#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

namespace rondo::demo {

// Walks a text line by line, and starts again at its end. A long line comes in pieces.
class LineCursor {
 public:
  static constexpr std::size_t piece_max = 16384;

  explicit LineCursor(std::string_view text) : text_(text) {}

  std::string_view line() const {
    const std::string_view rest = text_.substr(offset_, piece_max);
    return rest.substr(0, std::min(rest.find('\n'), rest.size()) + 1);
  }
  void advance() {
    ++lines_;
    offset_ += line().size();
    if (offset_ < text_.size()) return;
    offset_ = 0;
    ++copies_;
  }
  std::uint64_t lines() const { return lines_; }
  std::uint64_t copies() const { return copies_; }
  bool between_copies() const { return offset_ == 0; }

 private:
  std::string_view text_;
  std::size_t offset_ = 0;
  std::uint64_t lines_ = 0;
  std::uint64_t copies_ = 0;
};

// What one node delivered. Every sender sends the same text, and each line is checked against it
// as it comes, so the order of the senders is all that is left to compare.
class DeliveryLog {
 public:
  explicit DeliveryLog(std::string_view text) : text_(text) {}

  // `number` counts the sender's lines from zero.
  void enter(std::uint32_t sender, std::uint64_t number, std::string_view line) {
    LineCursor& expected = senders_.try_emplace(sender, text_).first->second;
    if (number != expected.lines() || line != expected.line()) ++wrong_;
    expected.advance();
    order_.push_back(static_cast<std::uint8_t>(sender));
  }

  std::uint64_t size() const { return order_.size(); }
  // Lines that were damaged, repeated or out of their sender's order.
  std::uint64_t wrong() const { return wrong_; }
  LineCursor from(std::uint32_t sender) const {
    const auto found = senders_.find(sender);
    return found != senders_.end() ? found->second : LineCursor{text_};
  }

  bool same_order(const DeliveryLog& other) const { return order_ == other.order_; }

  // For a node that was killed. Its last messages of its own may have reached no one else; apart
  // from those, a survivor must have delivered the same, and then gone on.
  bool is_start_of(const DeliveryLog& survivor, std::uint32_t self) const {
    std::uint64_t own_shared = survivor.from(self).lines();
    std::size_t at = 0;
    for (const std::uint8_t sender : order_) {
      if (sender == self && own_shared == 0) continue;
      if (sender == self) --own_shared;
      if (at == survivor.order_.size() || survivor.order_[at] != sender) return false;
      ++at;
    }
    return true;
  }

 private:
  std::string_view text_;
  std::map<std::uint32_t, LineCursor> senders_;
  std::vector<std::uint8_t> order_;
  std::uint64_t wrong_ = 0;
};

}  // namespace rondo::demo
