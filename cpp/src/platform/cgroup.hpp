// The memory that Linux's control groups leave to this process.
#pragma once

#include <cmath>
#include <fstream>
#include <sstream>
#include <string>

namespace unshear {

// The number that follows the word `key` in a file, or that opens it. NaN if there is none.
inline double number_in(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  double value;
  return file >> value ? value : NAN;
}

// The least that the process's own group and each one above it have left, in bytes; NaN without a
// limit. Cached files count as used, but give way. `root` is the file system's.
inline double left_in_cgroups(const std::string& root = "") {
  double left = NAN;
  std::ifstream memberships(root + "/proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    // Each line is "number:controllers:path". Version 2 names no controllers.
    std::istringstream fields(line);
    std::string controllers, group;
    std::getline(std::getline(fields, controllers, ':'), controllers, ':');
    std::getline(fields, group);
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find(",memory,") == std::string::npos) continue;
    // A container may see only the end of the path, mounted as the top.
    for (size_t end = group.size(); end != std::string::npos;
         end = end ? group.rfind('/', end - 1) : std::string::npos) {
      const std::string files =
          root + "/sys/fs/cgroup" + (unified ? "" : "/memory") + group.substr(0, end) + "/memory.";
      left = std::fmin(left, number_in(files + (unified ? "max" : "limit_in_bytes")) -
                                 number_in(files + "stat", unified ? "anon" : "total_rss"));
    }
  }
  return left;
}

}  // namespace unshear
