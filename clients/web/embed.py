"""Writes the C++ that defines page_files(): embed.py FILE... > OUTPUT"""

import sys
from pathlib import Path


def literal(content: bytes) -> str:
    """In octal, where no digit that follows can become part of an escape."""
    lines = (content[start:start + 64] for start in range(0, len(content), 64))
    return "\n".join('"' + "".join(f"\\{byte:03o}" for byte in line) + '"' for line in lines)


def main() -> None:
    print('#include "clients/web/page_files.hpp"')
    print("std::span<const web::PageFile> web::page_files() {")
    print("static constexpr PageFile files[] = {")
    for path in map(Path, sys.argv[1:]):
        content = path.read_bytes()
        print(f'{{"{path.name}", {{{literal(content)}, {len(content)}}}}},')
    print("};\nreturn files;\n}")


if __name__ == "__main__":
    main()
