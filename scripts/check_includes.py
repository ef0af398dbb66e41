"""Lists the standard headers that a C++ file uses without including them. With --fix, adds them.

A newer compiler's headers include fewer others, so what compiles by luck today fails there. A source file may rely on
its own header.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NAMES = {
    "algorithm": "adjacent_find all_of any_of binary_search clamp copy copy_if copy_n count count_if equal fill fill_n "
                 "find find_if find_if_not for_each generate lower_bound max max_element min min_element minmax "
                 "minmax_element none_of nth_element partition partition_point remove_if replace replace_copy "
                 "replace_if reverse rotate shuffle sort stable_sort transform unique upper_bound",
    "array": "array", "atomic": "atomic atomic_signal_fence", "bitset": "bitset",
    "cctype": "isalnum isalpha isdigit isprint isspace",
    "charconv": "from_chars to_chars", "chrono": "chrono",
    "cmath": "abs cbrt ceil copysign cos exp floor hypot ilogb isfinite isinf isnan ldexp llround log log2 lround pow "
             "round sin sqrt",
    "condition_variable": "condition_variable", "csignal": "signal", "cstdio": "snprintf vsnprintf",
    "cstdint": "int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t uintptr_t",
    "cstdlib": "abort aligned_alloc free getenv strtoul", "cstring": "memcpy memmove memset strerror strlen strstr",
    "deque": "deque", "filesystem": "filesystem", "fstream": "filebuf ifstream ofstream",
    "functional": "function greater minus multiplies not_equal_to plus", "iomanip": "setfill setprecision setw",
    "iostream": "cerr cout", "iterator": "back_inserter next prev", "limits": "numeric_limits", "list": "list",
    "map": "map multimap", "memory": "make_shared make_unique shared_ptr unique_ptr weak_ptr",
    "mutex": "call_once lock_guard mutex unique_lock", "numeric": "accumulate gcd inner_product iota partial_sum",
    "optional": "nullopt optional", "random": "mt19937 uniform_int_distribution uniform_real_distribution",
    "set": "set", "sstream": "istringstream ostringstream stringstream",
    "stdexcept": "invalid_argument logic_error runtime_error", "string": "stoul string to_string",
    "string_view": "string_view", "thread": "thread", "tuple": "tie tuple",
    "type_traits": "conditional_t invoke_result_t is_integral_v is_same_v make_signed_t",
    "unordered_map": "unordered_map", "unordered_set": "unordered_set", "utility": "exchange forward move pair swap",
    "vector": "vector",
}
HEADER_OF = {name: header for header, names in NAMES.items() for name in names.split()}
STANDARD_INCLUDE = re.compile(r"^#include <(\w+)>\n", re.MULTILINE)


def missing_headers(path: Path) -> set[str]:
    text = path.read_text()
    code = re.sub(r"//.*|/\*(?s:.*?)\*/", "", text)
    used = {HEADER_OF[name] for name in re.findall(r"\bstd::(\w+)", code) if name in HEADER_OF}
    own_header = path.with_suffix(".h")
    return used - set(STANDARD_INCLUDE.findall(text + (own_header.read_text() if own_header.exists() else "")))


def add_headers(path: Path, headers: set[str]) -> None:
    """They join the last standard ones, or else follow the other includes. clang-format sorts them."""
    text = path.read_text()
    lines = "".join(f"#include <{header}>\n" for header in sorted(headers))
    standard = list(STANDARD_INCLUDE.finditer(text))
    end = (standard or list(re.finditer(r"^#(include|pragma once).*\n(#endif\n)?", text, re.MULTILINE)))[-1].end()
    path.write_text(text[:end] + ("" if standard else "\n") + lines + text[end:])


def main() -> int:
    faults = 0
    for folder in ("include", "source", "tests", "benchmarks", "examples", "python"):
        for path in sorted([*(ROOT / folder).rglob("*.h"), *(ROOT / folder).rglob("*.cc")]):
            if (headers := missing_headers(path)) and "--fix" in sys.argv:
                add_headers(path, headers)
            elif headers:
                print(f"{path.relative_to(ROOT)} lacks", ", ".join(f"<{header}>" for header in sorted(headers)))
                faults += 1
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
