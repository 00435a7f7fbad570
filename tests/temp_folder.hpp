#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace rondo::test {

class TempFolder {
 public:
  TempFolder() {
    std::string name = std::filesystem::temp_directory_path() / "rondo-test-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("no temporary folder");
    path = name;
  }
  ~TempFolder() { std::filesystem::remove_all(path); }
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;

  std::string operator/(const std::string& name) const { return path / name; }

  std::string write(const std::string& name, const std::string& bytes, int mode = 0600) const {
    std::ofstream{path / name} << bytes;
    std::filesystem::permissions(path / name, static_cast<std::filesystem::perms>(mode));
    return path / name;
  }

  std::filesystem::path path;
};

}  // namespace rondo::test
