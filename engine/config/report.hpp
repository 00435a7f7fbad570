#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>
#include <rondo/config.hpp>

namespace rondo::engine::config {

// A key or section by its full path, such as "totem.interface.ttl".
struct Place {
  Place(const char* key_path, std::size_t at = 0) : path(key_path), index(at) {}
  Place(std::string key_path, std::size_t at = 0) : path(std::move(key_path)), index(at) {}
  auto operator<=>(const Place&) const = default;

  std::string path;
  std::size_t index;  // Of the network or node, where the path runs through one.
};

// Knows the line of each key, so that checks on a plain Config can point into the file.
class Report {
 public:
  static constexpr std::size_t max_remarks = 200;

  explicit Report(std::string file = {}, std::vector<Diagnostic>* remarks = nullptr)
      : file_(std::move(file)), remarks_(remarks) {}

  // For a file that this one brings in. Its remarks go to the same place.
  Report for_file(std::string file) const { return Report{std::move(file), remarks_}; }

  void locate(const Place& place, std::uint32_t line) { lines_[place] = line; }
  // 0 if the file does not have it.
  std::uint32_t line_of(const Place& place) const;

  template <class... Args>
  void note(const Place& place, fmt::format_string<Args...> text, Args&&... args) {
    add(Diagnostic::Severity::note, place, fmt::format(text, std::forward<Args>(args)...));
  }
  template <class... Args>
  void warn(const Place& place, fmt::format_string<Args...> text, Args&&... args) {
    add(Diagnostic::Severity::warning, place, fmt::format(text, std::forward<Args>(args)...));
  }
  template <class... Args>
  [[noreturn]] void refuse(const Place& place, fmt::format_string<Args...> text,
                           Args&&... args) const {
    refuse_at(nearest_line(place), place.path, fmt::format(text, std::forward<Args>(args)...));
  }
  [[noreturn]] void refuse_at(std::uint32_t line, std::string key, std::string message) const;

  // Further remarks would be dropped.
  bool full() const { return remarks_ == nullptr || count_ > max_remarks; }

 private:
  void add(Diagnostic::Severity severity, const Place& place, std::string message);
  std::uint32_t nearest_line(Place place) const;

  std::string file_;
  std::vector<Diagnostic>* remarks_;
  std::size_t count_ = 0;
  std::map<Place, std::uint32_t> lines_;
};

// "a.b.c" gives "a.b" and "c"; "a" gives "" and "a".
std::string_view section_of(std::string_view path);
std::string_view name_of(std::string_view path);

}  // namespace rondo::engine::config
