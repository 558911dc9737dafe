"""Run the named benchmarks, or all, and put each one's tables between their marks in docs/."""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

_PAGES = sorted((Path(__file__).parents[1] / "docs").glob("*.md"))
_SECTION = re.compile(r"<!-- ([\w.]+) -->\n.*?<!-- end -->", re.DOTALL)


def _measure(name: str) -> dict[str, str]:
    """In a process of its own, so that none inherits another's memory or threads.

    A module's `measure` returns the table for the mark NAME, or tables by mark: NAME, and NAME.PART.
    """
    program = f"import json; from benchmarks.{name} import measure; print('\\0' + json.dumps(measure()))"
    done = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, check=True)
    tables = json.loads(done.stdout.rpartition("\0")[2])
    return tables if isinstance(tables, dict) else {name: tables}


def main() -> None:
    pages = {mark: page for page in _PAGES for mark in _SECTION.findall(page.read_text())}
    known = [mark for mark in pages if "." not in mark]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {unknown.pop()}; there are {', '.join(known)}")
    for name in names:
        for mark, table in _measure(name).items():
            section = f"<!-- {mark} -->\n{table}\n<!-- end -->"
            print(section, flush=True)
            page = pages[mark].read_text()
            old = next(match for match in _SECTION.finditer(page) if match[1] == mark)
            pages[mark].write_text(page[: old.start()] + section + page[old.end() :])


if __name__ == "__main__":
    main()
