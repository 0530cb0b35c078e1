// Tools of the core that no public call can put to the test.
#include <filesystem>
#include <set>

#include "base/statistics.hpp"
#include "check.h"
#include "platform/cgroup.hpp"

using namespace unshear;

namespace {

void samples_cover_any_frame() {
  // A flat stride of size / 4000 sees five columns of the first.
  for (const auto& [rows, cols] : {std::pair(800, 605), {605, 800}, {1024, 1024}, {4000, 121}}) {
    std::set<Index> columns, lines;
    int residues[4][5] = {};
    each_sample(rows, cols, 4000, [&](Index x, Index y) {
      columns.insert(x), lines.insert(y), ++residues[y % 4][x % 5];
    });
    CHECK(*columns.rbegin() < cols && *lines.rbegin() < rows);
    CHECK(std::ssize(columns) > 0.9 * cols && std::ssize(lines) > 0.6 * rows);
    for (const auto& row : residues) {
      for (const int count : row) CHECK(count > 140 && count < 260);
    }
    CHECK(std::abs(quantile(rows, cols, 0.3, [](Index x, Index) { return x; }) / cols - 0.3) <
          0.01);
  }
  CHECK(quantile(900, 900, 0.5, [](Index x, Index y) { return x == 7 && y == 11 ? 3.0 : NAN; }) ==
        3);
}

void the_tightest_cgroup_counts() {
  const std::filesystem::path root = std::filesystem::absolute("cgroup_root");
  const auto write = [&](const std::string& name, const char* text) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  const auto group = [&](const std::string& path, const char* limit) {
    write("sys/fs/cgroup/" + path + "memory.max", limit);
    write("sys/fs/cgroup/" + path + "memory.stat", "file 900\nanon 100\n");
  };
  std::filesystem::remove_all(root);
  CHECK(std::isnan(left_in_cgroups(root)));
  write("proc/self/cgroup", "0::/batch/job/step\n");
  group("batch/job/step/", "max\n");
  CHECK(std::isnan(left_in_cgroups(root)));
  group("batch/", "9000\n");
  group("batch/job/", "5000\n");
  group("other/", "200\n");
  CHECK(left_in_cgroups(root) == 4900);
  group("", "3000\n");
  CHECK(left_in_cgroups(root) == 2900);
  write("proc/self/cgroup", "5:cpu:/a\n4:blkio,memory:/b\n");
  write("sys/fs/cgroup/memory/b/memory.limit_in_bytes", "700\n");
  write("sys/fs/cgroup/memory/b/memory.stat", "rss 1\ntotal_rss 50\n");
  CHECK(left_in_cgroups(root) == 650);
}

}  // namespace

int main() {
  samples_cover_any_frame();
  the_tightest_cgroup_counts();
}
