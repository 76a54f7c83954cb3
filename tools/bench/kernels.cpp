// Times each kernel at the level that CONVEXIS_KERNELS names, beside that level's measured peak.
// kernels.sh builds it with the level's macros, and joins the columns that it prints.
#include "core/kernels/kernels.h"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include "peak.h"

namespace {

using convexis::Kernels;
using Size = Kernels::Size;
using Job = std::function<void()>;
namespace peak = convexis::CONVEXIS_LEVEL;

constexpr Size kRows = 1024;

// Nanoseconds per call, in the best of several batches: other load can only slow a batch down.
double nanoseconds(const Job& job) {
  double best = 1e300;
  int calls = 1;
  for (int batch = 0; batch < 9;) {
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < calls; ++call) job();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    if (took.count() < 1e6) {
      calls *= 2;
    } else {
      best = std::min(best, took.count() / calls);
      ++batch;
    }
  }
  return best;
}

// Uniform numbers, aligned no better than R's or Eigen's.
struct Block {
  explicit Block(Size rows, Size cols = 1) : values(rows * cols), rows(rows), cols(cols) {
    convexis::kernels().uniform(1, 0, rows * cols, data());
  }
  double* data() { return values.data(); }
  Kernels::In in() { return {data(), rows, cols, rows}; }
  Kernels::Out out() { return {data(), rows, cols, rows}; }

  std::vector<double> values;
  Size rows, cols;
};

void per_element(const std::string& name, Size elements, const Job& job) {
  std::printf("%s|ns per element|%.2f\n", name.c_str(),
              nanoseconds(job) / static_cast<double>(elements));
}

double report_peaks() {
  Block sink(8);
  double work = 0;
  const double took = nanoseconds([&] { work = peak::multiply_add(sink.data()); });
  const double flops = work / took;
  std::printf("peak: multiply-add|GFLOP/s|%.1f\n", flops);
  for (const Size kibibytes : {16, 256, 8192, 262144}) {
    Block x(kibibytes * 128 + 8);
    const double* aligned = x.data() + (64 - reinterpret_cast<std::uintptr_t>(x.data()) % 64) / 8;
    const double time = nanoseconds([&] { work = peak::read(aligned, x.rows - 8, sink.data()); });
    std::printf("peak: reading %td KiB|GB/s|%.0f\n", kibibytes, work / time);
  }
  return flops;
}

void report_elementwise(const Kernels& k) {
  constexpr Size kCount = 4 * kRows;
  Block in(kCount), out(kCount);
  std::vector<std::uint32_t> digits(kCount);
  std::iota(digits.begin(), digits.end(), 0);
  per_element("uniform", kCount, [&] { k.uniform(1, 0, kCount, out.data()); });
  per_element("scramble", kCount, [&] { k.scramble(digits.data(), 1, kCount, out.data()); });
  per_element("normal_quantile", kCount, [&] { k.normal_quantile(in.data(), kCount, out.data()); });
  per_element("normal_tail", kCount, [&] { k.normal_tail(in.data(), kCount, out.data()); });
  per_element("exp", kCount, [&] { k.exp(in.data(), 0, kCount, out.data()); });
  per_element("log", kCount, [&] { k.log(in.data(), kCount, out.data()); });
  for (const Size d : {5, 100}) {
    Block x(kRows, d);
    per_element("squared_distance, d = " + std::to_string(d), kRows * d,
                [&] { k.squared_distance(x.in(), in.data(), in.data(), out.data()); });
  }
  for (const Size components : {4, 51, 1000}) {
    Block z(kRows, components);
    per_element("mix, J = " + std::to_string(components), kRows * components,
                [&] { k.mix(z.out(), in.data(), out.data()); });
  }
}

void report_products(const Kernels& k, double peak_flops) {
  const auto report = [&](const std::string& name, Size work_per_row, const Job& job) {
    const double flops = static_cast<double>(kRows * work_per_row) / nanoseconds(job);
    std::printf("%s|GFLOP/s (share of peak)|%.1f (%.0f%%)\n", name.c_str(), flops,
                100 * flops / peak_flops);
  };
  for (const Size d : {5, 20, 100}) {
    Block x(kRows, d), w(d, d), out(kRows);
    report("whitened_distance, d = " + std::to_string(d), d * (d + 4),
           [&] { k.whitened_distance(x.in(), w.data(), w.data(), out.data()); });
  }
  for (const auto& shape : {std::pair<Size, Size>{51, 1}, {5, 5}, {7, 51}, {100, 100}}) {
    const Size p = shape.first;
    const Size q = shape.second;
    Block a(kRows, p), small(p, q), tall(kRows, q);
    const std::string size = std::to_string(p) + " and " + std::to_string(q) + " columns";
    report("add_product, " + size, 2 * p * q,
           [&] { k.add_product(a.in(), small.in(), tall.out()); });
    report("add_cross, " + size, 2 * p * q, [&] { k.add_cross(a.in(), tall.in(), small.out()); });
  }
  for (const Size p : {3, 30, 101, 1000}) {
    Block a(kRows, p), c(p, p);
    report("add_gram, " + std::to_string(p) + " columns", p * (p + 1),
           [&] { k.add_gram(a.in(), c.out()); });
  }
}

}  // namespace

int main() {
  const Kernels& k = convexis::kernels();
  const char* wanted = std::getenv("CONVEXIS_KERNELS");
  if (wanted == nullptr || std::string(wanted) != k.level) return EXIT_FAILURE;
  std::printf("kernel|unit|%s\n---|---|---:\n", k.level);
  const double peak_flops = report_peaks();
  report_elementwise(k);
  report_products(k, peak_flops);
}
