#include <rondo/named_settings.hpp>

namespace rondo {

struct NamedSettings::State {
  std::vector<Entry> entries;
  Source source;
};

NamedSettings::NamedSettings() : state_(std::make_unique<State>()) {}

NamedSettings::NamedSettings(std::initializer_list<Entry> entries) : NamedSettings() {
  state_->entries = entries;
}

NamedSettings::NamedSettings(const NamedSettings& other)
    : state_(std::make_unique<State>(*other.state_)) {}

NamedSettings& NamedSettings::operator=(const NamedSettings& other) {
  if (this != &other) *state_ = *other.state_;
  return *this;
}

NamedSettings::~NamedSettings() = default;

NamedSettings& NamedSettings::set(std::string_view name, std::string_view value) {
  std::erase_if(state_->entries, [&](const Entry& entry) { return entry.first == name; });
  return add(name, value);
}

NamedSettings& NamedSettings::add(std::string_view name, std::string_view value) {
  state_->entries.emplace_back(name, value);
  return *this;
}

std::vector<NamedSettings::Entry> NamedSettings::entries() const { return state_->entries; }

NamedSettings& NamedSettings::set_source(Source source) {
  state_->source = std::move(source);
  return *this;
}

NamedSettings::Source NamedSettings::source() const { return state_->source; }

}  // namespace rondo
