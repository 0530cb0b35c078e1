#include "unshear/zernike.hpp"

namespace unshear::zernike {

std::vector<Term> first_terms(int count, Ordering ordering) {
  if (count < 1 || count > kMostTerms) throw std::invalid_argument("terms must be from 1 to 1035");
  std::vector<Term> terms;
  for (int group = 0; std::ssize(terms) < count; ++group) {
    if (ordering == Ordering::legendre) {
      for (int m = 0; m <= group; ++m) terms.push_back({group - m, m});
    } else if (ordering == Ordering::ansi) {
      for (int m = -group; m <= group; m += 2) terms.push_back({group, m});
    } else if (ordering == Ordering::fringe) {
      for (int m = group; m > 0; --m)
        terms.insert(terms.end(), {{2 * group - m, m}, {2 * group - m, -m}});
      terms.push_back({2 * group, 0});
    } else {
      for (int m = group % 2; m <= group; m += 2) {
        // Noll counts from 1, and gives the cosines the even numbers.
        for (int copy = 0; copy < (m ? 2 : 1); ++copy)
          terms.push_back({group, terms.size() % 2 ? m : -m});
      }
    }
  }
  terms.resize(count);
  return terms;
}

}  // namespace unshear::zernike
