"""The check of the API reference finds each kind of public name without a comment, and no other."""

import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

GENERATE = Path(__file__).resolve().parent.parent / "docs/reference/generate.py"

HEADER = """#pragma once

// The header's own comment, which belongs to no name.

#define QBMAX_INTERNAL 1
/// Comment.
#define QBMAX_VERSION_X 1
namespace qbmax {
namespace detail {
struct Hidden { int hidden; };
}
/// Comment.
template <class T>
concept Concept = true;
/// Comment.
using Alias = int;
/// Comment.
inline constexpr int constant = 1;
/// Comment.
enum class Enum {
  value,  ///< Comment.
};
/// Comment.
template <Concept T>
  requires(sizeof(T) > 1)
void function(T t) {}
/// Comment.
void function(int a, int b) {}
/// Comment.
template <class T>
class Class {
 public:
  /// Comment.
  explicit Class(int a) {}
  Class(const Class&) = default;
  /// Comment.
  int operator()() const { return 0; }
  /// Comment.
  friend Class operator+(Class a, Class b) { return a; }
  /// Comment.
  struct Nested {
    int field = 0;  ///< Comment.
  };

 private:
  friend detail::Hidden;
  struct Secret { int secret; };
  int secret_;
};
/// Comment.
template <std::same_as<int> T = int>
void twin(const T& t) {}
/// Comment.
template <std::same_as<char> T>
void twin(const T& t) {}
namespace inner {
/// Comment.
void nested();
namespace detail {
void hidden();
}
}
}
"""

NAMES = """QBMAX_VERSION_X Concept Alias constant Enum Enum::value function function Class
Class::Class Class::operator() Class::operator+ Class::Nested Class::Nested::field
twin twin inner::nested"""


def check(header):
    with tempfile.TemporaryDirectory() as folder:
        include = Path(folder) / "include"
        include.mkdir()
        (include / "sample.hpp").write_text(header)
        command = [sys.executable, GENERATE, "--check", "--include", include, "--output", folder]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    return result.returncode, re.findall(r": (?:qbmax::)?(\S+) has no", result.stdout)


class Reference(unittest.TestCase):
    def test_passes_with_every_comment(self):
        self.assertEqual(check(HEADER), (0, []))

    def test_names_the_one_that_lost_its_comment(self):
        comments = list(re.finditer("///<? Comment.", HEADER))
        for comment, name in zip(comments, NAMES.split(), strict=True):
            with self.subTest(name):
                header = f"{HEADER[: comment.start()]}// Plain.{HEADER[comment.end() :]}"
                self.assertEqual(check(header), (1, [name]))

    def test_fails_on_finding_nothing(self):
        self.assertEqual(check("#pragma once\n"), (1, []))


if __name__ == "__main__":
    unittest.main()
