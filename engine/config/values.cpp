#include "engine/config/values.hpp"

#include <algorithm>

#include "engine/config/address.hpp"
#include "engine/text/decimal.hpp"
#include "engine/text/strings.hpp"

namespace rondo::engine::config {
namespace {

using Lines = std::vector<std::string>;

constexpr std::uint64_t ns_per_ms = 1'000'000;
constexpr Form flag_form{.words = "no/off/0/false yes/on/1/true"};

bool within(const Form& form, std::uint64_t value) {
  return value >= form.least && value <= form.most;
}

// A number, in hexadecimal too, or a name from RFC 4594.
std::optional<std::uint64_t> parse_dscp(const std::string& text) {
  for (unsigned code = 0; code < 64; ++code) {
    const unsigned rank = code / 8;
    const unsigned drop = code % 8 / 2;
    const bool assured = code % 2 == 0 && drop != 0 && rank >= 1 && rank <= 4;
    if (text == fmt::format("{:#x}", code) || text == fmt::format("{:#04x}", code) ||
        (code % 8 == 0 && text == fmt::format("cs{}", rank)) ||
        (assured && text == fmt::format("af{}{}", rank, drop))) {
      return code;
    }
  }
  return text == "ef" ? 46 : parse_number(text);
}

// Each kind of value has a read(), a show() and a describe().

bool read(const Form& form, Choice slot, std::string_view text) {
  const std::string word = uncommented(text);
  unsigned char value = 0;
  for (const std::string_view synonyms : split(form.words, " ")) {
    if (synonyms != "-" && std::ranges::count(split(synonyms, "/"), word) > 0) {
      *slot.value = value;
      return true;
    }
    ++value;
  }
  return false;
}
Lines show(const Form& form, Choice slot) {
  const std::vector<std::string_view> words = split(form.words, " ");
  if (*slot.value >= words.size()) return {std::to_string(*slot.value)};
  if (words[*slot.value] == "-") return {};
  return {std::string{split(words[*slot.value], "/").front()}};
}
std::string describe(const Form& form, Choice) {
  std::vector<std::string_view> words = split(form.words, " /");
  std::erase(words, "-");
  std::string text{words.front()};
  for (std::size_t i = 1; i < words.size(); ++i) {
    text += fmt::format("{}{}", i + 1 < words.size() ? ", " : " or ", words[i]);
  }
  return text;
}

bool read(const Form&, bool* slot, std::string_view text) {
  return read(flag_form, Choice{reinterpret_cast<unsigned char*>(slot)}, text);
}
Lines show(const Form&, const bool* slot) { return {*slot ? "yes" : "no"}; }
std::string describe(const Form&, const bool*) { return "yes or no"; }

bool read(const Form& form, std::uint32_t* slot, std::string_view text) {
  const std::optional<std::uint64_t> number =
      form.text == Text::dscp ? parse_dscp(uncommented(text)) : parse_number(uncommented(text));
  if (!number || !within(form, *number)) return false;
  *slot = static_cast<std::uint32_t>(*number);
  return true;
}
Lines show(const Form&, const std::uint32_t* slot) { return {std::to_string(*slot)}; }
std::string describe(const Form& form, const std::uint32_t*) {
  if (form.least == form.most) return std::to_string(form.least);
  return fmt::format("a whole number from {} to {}", form.least, form.most);
}

bool read(const Form& form, Duration* slot, std::string_view text) {
  std::string digits = uncommented(text);
  if (digits.ends_with("ms")) digits = std::string{trimmed(digits.erase(digits.size() - 2))};
  if (digits.find_first_of("0123456789") == std::string::npos) return false;
  if (digits.find('+', 1) != std::string::npos) return false;
  const std::size_t point = std::min(digits.find('.'), digits.size());
  const std::size_t decimals = digits.erase(point, 1).size() - point;
  if (decimals > 6) return false;
  const std::optional<std::uint64_t> nanoseconds = parse_number(digits.append(6 - decimals, '0'));
  if (!nanoseconds || !within(form, *nanoseconds)) return false;
  *slot = Duration{*nanoseconds};
  return true;
}
Lines show(const Form&, const Duration* slot) { return {show_time(*slot)}; }
std::string describe(const Form& form, const Duration*) {
  return fmt::format("milliseconds from {} to {}", show_time(Duration{form.least}),
                     show_time(Duration{form.most}));
}

bool read(const Form& form, std::string* slot, std::string_view text) {
  *slot = form.text == Text::address ? uncommented(text) : std::string{text};
  // The zone of an IPv6 address names an interface, and the one that has our own address serves.
  if (form.text == Text::address && slot->find(':') != std::string::npos) {
    slot->resize(std::min(slot->find('%'), slot->size()));
  }
  return form.text == Text::address ? parse_ip(*slot) || is_host_name(*slot) : !slot->empty();
}
Lines show(const Form&, const std::string* slot) { return slot->empty() ? Lines{} : Lines{*slot}; }
std::string describe(const Form& form, const std::string*) {
  if (form.text == Text::address) return "an IP address or a host name";
  return form.text == Text::path ? "a path" : "text";
}

bool read(const Form& form, Lines* slot, std::string_view text) {
  if (form.text != Text::arguments) return read(form, &slot->emplace_back(), text);
  // No shell reads these, so quotes would not hold an argument together.
  if (text.find_first_of("\"'") != std::string_view::npos) return false;
  for (const std::string_view argument : split(text, " ")) slot->emplace_back(argument);
  return true;
}
Lines show(const Form&, const Lines* slot) { return *slot; }
std::string describe(const Form& form, const Lines*) {
  if (form.text == Text::arguments) return "arguments that hold no blanks or quotes";
  return describe(form, static_cast<const std::string*>(nullptr));
}

bool read(const Form& form, std::vector<std::uint32_t>* slot, std::string_view text) {
  const std::string numbers = uncommented(text);
  slot->clear();
  for (const std::string_view number : split(numbers, ", ")) {
    if (!read(form, &slot->emplace_back(), number)) return false;
  }
  return !slot->empty();
}
Lines show(const Form&, const std::vector<std::uint32_t>* slot) {
  std::string text;
  for (const std::uint32_t number : *slot) text += fmt::format(",{}", number);
  return text.empty() ? Lines{} : Lines{text.substr(1)};
}
std::string describe(const Form& form, const std::vector<std::uint32_t>*) {
  return fmt::format("numbers from {} to {} with commas between", form.least, form.most);
}

template <class T>
bool read(const Form& form, std::optional<T>* slot, std::string_view text) {
  T value{};
  if (!read(form, &value, text)) return false;
  *slot = value;
  return true;
}
template <class T>
Lines show(const Form& form, std::optional<T>* slot) {
  return *slot ? show(form, &**slot) : Lines{};
}
template <class T>
std::string describe(const Form& form, std::optional<T>*) {
  return describe(form, static_cast<const T*>(nullptr));
}

}  // namespace

bool read_value(const Key& key, const Slot& slot, std::string_view text) {
  return std::visit([&](auto typed) { return read(key.form, typed, text); }, slot);
}

std::vector<std::string> show_values(const Key& key, const Slot& slot) {
  // A plain number with a default in words is an id, and is unset at zero.
  const auto* const* number = std::get_if<std::uint32_t*>(&slot);
  if (number != nullptr && **number == 0 && !key.fallback.empty()) return {};
  return std::visit([&](auto typed) { return show(key.form, typed); }, slot);
}

std::string describe_form(const Key& key, const Slot& slot) {
  return std::visit([&](auto typed) { return describe(key.form, typed); }, slot);
}

bool repeats(const Slot& slot) { return std::holds_alternative<Lines*>(slot); }

std::string uncommented(std::string_view text) {
  return lower_case(trimmed(text.substr(0, text.find('#'))));
}

std::optional<std::uint64_t> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  return parse_decimal(text);
}

std::string show_time(Duration time) {
  const auto count = static_cast<std::uint64_t>(time.count());
  const std::uint64_t size = time < 0ns ? 0 - count : count;
  std::string text =
      fmt::format("{}{}.{:06}", time < 0ns ? "-" : "", size / ns_per_ms, size % ns_per_ms);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace rondo::engine::config
