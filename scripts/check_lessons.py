"""Run every command of the lessons, and check what their text says against the output.

Usage: python3 scripts/check_lessons.py target/release/pwmini [--figures] [PAGE ...]

Each page runs in a scratch folder of its own that holds a copy of inputs/, with the binary on PATH.

- Each line of an `sh` block is a command. It must end with exit code 0, or with that of its comment `# exit code N`.
- Each line of a `text` block must begin a line that the last `sh` block printed, in the same order. Spacing does not
  count. A number must be right to its last digit, or within a tenth if it is marked `~`.
- A number in bold must be a number of the page's `text` blocks, perhaps rounded.
- The title of an image names the file that the commands above it wrote. With --figures, that file replaces the image.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NUMBER = re.compile(r"~?-?\d+(?:\.\d+)?(?:e-?\d+)?")
TOKEN = re.compile(rf"{NUMBER.pattern}|[^\W\d]+|\S")
PART = re.compile(
    r"^```(?P<kind>\w*)\n(?P<block>.*?)^```$|!\[[^]]*\]\((?P<image>[^ )]+)(?: \"(?P<source>[^\"]+)\")?\)|\*\*(?P<bold>.+?)\*\*",
    re.DOTALL | re.MULTILINE,
)


def agrees(quoted: str, printed: str) -> bool:
    """Whether a word is the printed one, or a number is the printed one to the digits that it shows."""
    if not (NUMBER.fullmatch(quoted) and NUMBER.fullmatch(printed)):
        return quoted == printed
    value = Decimal(quoted.lstrip("~"))
    half_a_digit = Decimal(10) ** int(value.as_tuple().exponent) / 2
    return abs(value - Decimal(printed.lstrip("~"))) <= (abs(value) / 10 if quoted.startswith("~") else half_a_digit)


def begins(quoted: str, printed: str) -> bool:
    """Whether a printed line starts as the quoted one does."""
    ours, theirs = TOKEN.findall(quoted), TOKEN.findall(printed)
    return len(ours) <= len(theirs) and all(map(agrees, ours, theirs))


def run(command: str, folder: Path, tools: Path) -> tuple[int, str]:
    """The exit code of a shell command, and all that it printed."""
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env={**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )
    return done.returncode, done.stdout


def faults(page: Path, folder: Path, tools: Path, figures: bool) -> Iterator[str]:
    """Go through a page from the top, and tell all that is wrong with it."""
    text = page.read_text(encoding="utf-8")
    parts = list(PART.finditer(text))
    excerpts = NUMBER.findall("\n".join(part["block"] for part in parts if part["kind"] == "text"))
    printed: list[str] = []
    if not any(part["kind"] == "sh" for part in parts):
        yield "it has no commands"
    for part in parts:
        if part["kind"] == "sh":
            printed = []
            for command in part["block"].splitlines():
                stated = re.search(r"# exit code (\d+)$", command)
                code, output = run(command, folder, tools)
                printed += output.splitlines()
                if code != (int(stated[1]) if stated else 0):
                    yield f"exit code {code} from: {command}\n{output}"
        elif part["kind"] == "text":
            start = 0
            for line in filter(str.strip, part["block"].splitlines()):
                found = next((i for i in range(start, len(printed)) if begins(line, printed[i])), None)
                if found is None:
                    yield "\n    ".join([f"this line was not printed: {line}", *printed])
                else:
                    start = found + 1
        elif part["kind"] not in (None, "toml"):
            yield f"a block must be sh, text or toml, and this is '{part['kind']}'"
        elif part["bold"]:
            for number in NUMBER.findall(part["bold"]):
                if not any(agrees(number, excerpt) for excerpt in excerpts):
                    yield f"**{part['bold']}** is in no excerpt of the output"
        elif part["image"]:
            image, source = page.parent / part["image"], folder / (part["source"] or "")
            if not source.is_file():
                yield f"no command wrote the source of {part['image']}"
            elif figures:
                shutil.copyfile(source, image)
            elif not image.is_file():
                yield f"{part['image']} is missing; make it with --figures"


def main() -> int:
    """Check the pages. The exit code is 1 if any has a fault."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("pages", type=Path, nargs="*", help="default: all of docs/lessons")
    parser.add_argument("--figures", action="store_true", help="replace the figures with fresh ones")
    arguments = parser.parse_intermixed_args()
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} is not a file")
    failed = False
    for page in arguments.pages or sorted((ROOT / "docs" / "lessons").glob("*.md")):
        with tempfile.TemporaryDirectory() as scratch:
            folder, tools = Path(scratch, "work"), Path(scratch, "bin")
            shutil.copytree(ROOT / "inputs", folder / "inputs")
            tools.mkdir()
            (tools / "pwmini").symlink_to(arguments.binary.resolve())
            found = list(faults(page, folder, tools, arguments.figures))
        print("\n  ".join([f"{'FAIL' if found else 'ok  '} {page.name}", *found]), flush=True)
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
